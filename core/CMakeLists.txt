find_package(absl CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)

safegap_library(core src)
target_sources(safegap_core PRIVATE kernel/block.cc)
target_include_directories(safegap_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(safegap_core PUBLIC absl::status absl::statusor PRIVATE absl::inlined_vector absl::strings hwy::hwy)
target_compile_options(safegap_core PRIVATE -fno-math-errno -fno-strict-aliasing)

# The kernel is one source, compiled again for each set of vector instructions. It is always
# optimised, so that no shared inline function is emitted with instructions a processor may lack.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Tuned for Haswell or for any processor, GCC copies records in halves of an AVX2 vector, and the
  # next load stalls on them.
  set(flags_Avx2 -march=haswell -maes -mtune=skylake-avx512)
  set(flags_Avx512 -march=skylake-avx512 -mtune=generic)
  foreach(set Avx2 Avx512)
    set(kernel safegap_kernel_${set})
    add_library(${kernel} OBJECT kernel/vector_kernel.cc)
    safegap_configure_target(${kernel})
    target_include_directories(${kernel} PRIVATE include)
    target_link_libraries(${kernel} PRIVATE absl::statusor hwy::hwy)
    target_compile_options(${kernel} PRIVATE -O3 -fno-strict-aliasing ${flags_${set}})
    target_compile_definitions(${kernel} PRIVATE SAFEGAP_KERNEL_NAME=StepBlock${set})
    target_sources(safegap_core PRIVATE $<TARGET_OBJECTS:${kernel}>)
  endforeach()
  target_compile_definitions(safegap_core PRIVATE SAFEGAP_VECTOR_KERNELS)
endif()

# The analysis tools need Eigen and are not installed.
if(SAFEGAP_BUILD_SERVICE OR SAFEGAP_BUILD_TESTS)
  add_subdirectory(analysis)
endif()
