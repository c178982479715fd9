file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-gnss_integrity SHARED ${sources})
target_include_directories(gnuradio-gnss_integrity
    PUBLIC ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-gnss_integrity
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fft
    hwy::hwy PkgConfig::FFTW
    PRIVATE Eigen3::Eigen)
install(TARGETS gnuradio-gnss_integrity LIBRARY DESTINATION ${library_dir})
