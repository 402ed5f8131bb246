find_package(fmt REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(TBB REQUIRED)

# The service on SQLite. The CLI links it for `LocalJob`, and leaves out the parts that it does not call.
file(GLOB sources CONFIGURE_DEPENDS api/*.cc base/*.cc store/*.cc worker/*.cc)
list(FILTER sources EXCLUDE REGEX "postgres\\.cc$")
nesots_library(service ${sources} local_job.cc)
target_link_libraries(nesots_service PUBLIC nesots::core nesots::proto fmt::fmt
                                     PRIVATE SQLite::SQLite3 TBB::tbb)

find_package(PostgreSQL REQUIRED)
nesots_library(postgres store/postgres.cc)
target_link_libraries(nesots_postgres PUBLIC nesots::service PRIVATE PostgreSQL::PostgreSQL)

find_package(Protobuf REQUIRED)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(stem ${generated}/server/process/messages.pb)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stem}.cc ${stem}.h
  COMMAND protobuf::protoc --cpp_out=${generated} -I. -Iproto server/process/messages.proto
  DEPENDS process/messages.proto
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMENT "Generating the messages of a job's process")
nesots_library(process_messages ${stem}.cc)
target_include_directories(nesots_process_messages SYSTEM PUBLIC ${generated})
target_compile_options(nesots_process_messages PRIVATE -O1 -w)
target_link_libraries(nesots_process_messages PUBLIC nesots::proto)

find_package(CLI11 REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS process/*.cc program/*.cc)
add_executable(nesots-server ${sources} allocator.cc highway_timer.cc)
nesots_target(nesots-server)
target_link_libraries(nesots-server PRIVATE nesots::postgres nesots::process_messages CLI11::CLI11
                      gRPC::grpc++_reflection nlohmann_json::nlohmann_json prometheus-cpp::pull
                      spdlog::spdlog TBB::tbb)

set_property(SOURCE api/service.cc program/flags.cc
             PROPERTY COMPILE_DEFINITIONS NESOTS_VERSION="${PROJECT_VERSION}")
