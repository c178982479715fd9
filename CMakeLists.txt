cmake_minimum_required(VERSION 3.20)

file(STRINGS python/gnss_integrity/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gr-gnss_integrity VERSION ${version} LANGUAGES CXX C
    DESCRIPTION "GNSS signal integrity monitoring for GNU Radio")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy 1.0 QUIET)
if(NOT hwy_FOUND)
    message(FATAL_ERROR "Highway 1.0 or newer is needed (libhwy-dev), and Ubuntu 22.04's is older. "
        "docs/install.md says how to build it.")
endif()
find_package(pybind11 REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
include(GrPython)
include(cmake/destinations.cmake)

# Plain complex multiplication: the NaN-rescuing library call is several times slower.
add_compile_options(-Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_subdirectory(lib)
add_subdirectory(python/gnss_integrity)
add_subdirectory(benchmarks)
add_subdirectory(tests/cpp)

install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/gnss_integrity
    PATTERN __pycache__ EXCLUDE)

# pip makes its own command and does its own uninstalling.
if(NOT SKBUILD)
    configure_file(apps/gnss-integrity.in gnss-integrity @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/gnss-integrity DESTINATION ${CMAKE_INSTALL_BINDIR})
    install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(FILES LICENSE DESTINATION ${data_dir}/doc/${PROJECT_NAME} RENAME copyright)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
    include(cmake/debian.cmake)
endif()
