# What `cmake --install` and the Debian package hold. See docs/install.md.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/nesots)

# Installs libraries with their headers, as one component of the CMake package.
function(nesots_install_libraries component)
  install(TARGETS ${ARGN} EXPORT ${component} COMPONENT development FILE_SET HEADERS
          COMPONENT development)
  install(EXPORT ${component} NAMESPACE nesots:: DESTINATION ${package_dir} COMPONENT development)
endfunction()

if(NESOTS_CORE)
  nesots_install_libraries(core nesots_core)
endif()
if(NESOTS_CLIENT)
  nesots_install_libraries(client nesots_client nesots_proto)
  install(DIRECTORY proto/nesots TYPE INCLUDE COMPONENT development)
endif()
write_basic_package_version_file(nesots-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/nesots-config.cmake
              ${PROJECT_BINARY_DIR}/nesots-config-version.cmake
        DESTINATION ${package_dir} COMPONENT development)

if(TARGET nesots AND TARGET nesots-server)
  install(TARGETS nesots nesots-server COMPONENT programs)
  install(FILES ${CMAKE_CURRENT_LIST_DIR}/nesots-server.service DESTINATION lib/systemd/system
          COMPONENT programs)
  install(FILES client/cli/completion/nesots.bash RENAME nesots COMPONENT programs
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()
install(FILES README.md TYPE DOC COMPONENT manual)
install(DIRECTORY docs TYPE DOC USE_SOURCE_PERMISSIONS COMPONENT manual)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The NESOTS maintainers")
set(CPACK_PACKAGE_DESCRIPTION "A sampler, a gRPC server, a command line and two C++ libraries.")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What linking the libraries takes. The programs need none of it.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_SUGGESTS
  libdraco-dev libmeshoptimizer-dev libtiff-dev
  libfmt-dev libgrpc++-dev libhwy-dev libjpeg-dev libopenexr-dev libpng-dev libprotobuf-dev
  libqhull-dev libssl-dev libtbb-dev protobuf-compiler-grpc)
include(CPack)
