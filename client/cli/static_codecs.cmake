# Few jobs read Draco or TIFF, yet every start would load their eight shared libraries. Where their
# static archives are installed, this links those instead. The server, which reads other people's
# files, keeps the shared ones and so gets the system's security updates.
option(NESOTS_STATIC_CODECS "Link Draco and libtiff into the nesots program" ON)

function(nesots_link_codecs_statically program)
  foreach(name draco tiff webp zstd lzma Lerc deflate)
    find_library(NESOTS_ARCHIVE_${name} lib${name}.a)
    if(NOT NESOTS_STATIC_CODECS OR NOT NESOTS_ARCHIVE_${name})
      return()
    endif()
    list(APPEND archives ${NESOTS_ARCHIVE_${name}})
  endforeach()
  # JBIG-KIT stays shared, since its licence is the GPL. The others' shared libraries come
  # later on the command line, by which time nothing needs them.
  target_link_libraries(${program} PRIVATE $<TARGET_FILE:nesots_core> ${archives} jbig)
  target_link_options(${program} PRIVATE LINKER:--as-needed)
endfunction()
