cmake_minimum_required(VERSION 3.18)
project(gr-gnss_integrity VERSION 0.1.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy 1.0 REQUIRED)
find_package(pybind11 REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
include(GNUInstallDirs)
include(GrPython)

# Plain complex multiplication: the NaN-rescuing library call is several times slower.
add_compile_options(-Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_subdirectory(lib)
add_subdirectory(python/gnss_integrity)
add_subdirectory(benchmarks)

file(GLOB grc_blocks CONFIGURE_DEPENDS grc/*.yml)
install(FILES ${grc_blocks} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/gnss_integrity)

configure_file(apps/gnss-integrity.in gnss-integrity @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/gnss-integrity DESTINATION ${CMAKE_INSTALL_BINDIR})
