file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(dsp_tests EXCLUDE_FROM_ALL ${sources})
target_link_libraries(dsp_tests PRIVATE gnuradio-gnss_integrity)
target_compile_options(dsp_tests PRIVATE -O1)
