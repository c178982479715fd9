# The build tree holds an importable package: links to the sources, beside the bindings.
set(staged_package ${PROJECT_BINARY_DIR}/site/gnuradio/gnss_integrity)
file(MAKE_DIRECTORY ${staged_package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} [a-z]* __init__.py)
list(REMOVE_ITEM entries bindings)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged_package}/${entry} SYMBOLIC)
endforeach()

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${binding_sources})
find_library(FEC_LIBRARY fec REQUIRED)
target_link_libraries(_native PRIVATE gnuradio-gnss_integrity ${FEC_LIBRARY})
target_compile_options(_native PRIVATE -O1)

set_target_properties(_native PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${staged_package}
    INSTALL_RPATH "$ORIGIN/${package_to_library}")
install(TARGETS _native LIBRARY DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir}
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
