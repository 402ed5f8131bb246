find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(gRPC CONFIG REQUIRED)
include(static_codecs.cmake)
include(static_grpc.cmake)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(nesots ${sources} ${PROJECT_SOURCE_DIR}/server/allocator.cc
                      ${PROJECT_SOURCE_DIR}/server/highway_timer.cc)
nesots_target(nesots)
target_compile_definitions(nesots PRIVATE NESOTS_VERSION="${PROJECT_VERSION}")
target_compile_options(nesots PRIVATE -O1)  # The work happens elsewhere, and this builds sooner.
target_link_libraries(nesots PRIVATE nesots_client nesots_service nesots_core CLI11::CLI11 fmt::fmt)
nesots_link_codecs_statically(nesots)
nesots_link_grpc_statically(nesots)
