# Sets python_dir, package_dir, library_dir and data_dir, relative to the prefix, and the paths
# that lead from one to another. With those relative too, an installed tree can be moved.
include(GNUInstallDirs)

# GNU Radio's own guess is site-packages for most prefixes, which Debian's Python does not search.
function(choose_python_dir)
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} -c
            "import site; print(*site.getsitepackages(), site.getusersitepackages(), sep=';')"
        OUTPUT_VARIABLE searched OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set(chosen ${GR_PYTHON_DIR})
    if(NOT DEFINED CACHE{GR_PYTHON_DIR})
        foreach(folder IN LISTS searched)
            file(RELATIVE_PATH relative ${CMAKE_INSTALL_PREFIX} ${folder})
            if(relative MATCHES "^lib")
                set(chosen ${relative})
                break()
            endif()
        endforeach()
    endif()
    set(python_dir ${chosen} PARENT_SCOPE)

    cmake_path(ABSOLUTE_PATH chosen BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    string(REPLACE ":" ";" also_searched "$ENV{PYTHONPATH}")
    if(chosen IN_LIST searched OR chosen IN_LIST also_searched)
        message(STATUS "Python package goes to ${chosen}")
    else()
        message(WARNING "${PYTHON_EXECUTABLE} does not search ${chosen}. The command will work, "
            "but flowgraphs will need\n  export PYTHONPATH=${chosen}")
    endif()
endfunction()

function(path_between result from to)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

if(SKBUILD)
    set(package_dir gnuradio/gnss_integrity)
    set(library_dir ${package_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
else()
    choose_python_dir()
    set(package_dir ${python_dir}/gnuradio/gnss_integrity)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
    path_between(command_to_python_dir ${CMAKE_INSTALL_BINDIR} ${python_dir})
endif()
path_between(package_to_library ${package_dir} ${library_dir})
