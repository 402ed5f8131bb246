cmake_minimum_required(VERSION 3.25)
project(nesots VERSION 2.0.0 LANGUAGES C CXX
        DESCRIPTION "Blue-noise point sets on spheres, rotations, hyperbolic space and meshes")

option(NESOTS_CORE "Build the sampler library" ON)
option(NESOTS_CLIENT "Build the client library" ON)
include(CMakeDependentOption)
cmake_dependent_option(NESOTS_PROGRAMS "Build nesots and nesots-server" ON
                       "NESOTS_CORE;NESOTS_CLIENT" OFF)
option(NESOTS_TESTS "Build the tests and benchmarks" OFF)
option(NESOTS_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Gives a target the project's warnings, and includes that start at the top of the tree.
function(nesots_target target)
  target_include_directories(${target} PRIVATE ${nesots_SOURCE_DIR})
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wno-missing-field-initializers $<$<BOOL:${NESOTS_WERROR}>:-Werror>)
endfunction()

# Adds the static library nesots_<name>, also known as nesots::<name>.
function(nesots_library name)
  add_library(nesots_${name} STATIC ${ARGN})
  add_library(nesots::${name} ALIAS nesots_${name})
  # Position-independent, so that a plug-in can link it.
  set_target_properties(nesots_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_compile_options(nesots_${name} PRIVATE -fno-semantic-interposition)
  target_compile_features(nesots_${name} PUBLIC cxx_std_20)
  nesots_target(nesots_${name})
endfunction()

if(NESOTS_CORE)
  add_subdirectory(core)
endif()
if(NESOTS_CLIENT)
  add_subdirectory(proto)
  add_subdirectory(client)
endif()
if(NESOTS_PROGRAMS)
  add_subdirectory(server)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(docker/package/install.cmake)
endif()
if(NESOTS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
