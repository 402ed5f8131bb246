find_package(dragonbox REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(JPEG REQUIRED)
find_package(nanoflann REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenEXR REQUIRED)
find_package(PNG REQUIRED)
find_package(TBB REQUIRED)
find_package(TIFF 4.5 REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
nesots_library(core ${sources})
file(GLOB headers CONFIGURE_DEPENDS include/nesots/*.h)
target_sources(nesots_core PUBLIC FILE_SET HEADERS BASE_DIRS include FILES ${headers})
set(libraries draco meshoptimizer TIFF::TIFF
  fmt::fmt hwy::hwy hwy::hwy_contrib JPEG::JPEG OpenEXR::OpenEXR PNG::PNG qhull_r TBB::tbb)

# What code needs in order to include the private headers of core.
add_library(nesots_core_internals INTERFACE)
target_link_libraries(nesots_core_internals INTERFACE
  ${libraries} Eigen3::Eigen nanoflann::nanoflann nlohmann_json::nlohmann_json
  dragonbox::dragonbox FastFloat::fast_float)
# Kernels exist for AVX-512, AVX2 and plain scalar code. The SSE targets would only slow the build.
target_compile_definitions(nesots_core_internals INTERFACE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4)")
target_link_libraries(nesots_core PRIVATE ${libraries} $<BUILD_INTERFACE:nesots_core_internals>)

# Equal bytes on every machine: the compiler may not fuse a multiplication and an addition itself.
target_compile_options(nesots_core PRIVATE -ffp-contract=off -fno-math-errno)
