# `cpack` makes a .deb for the configured prefix.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME gr-gnss-integrity) # Debian allows no underscore
set(CPACK_PACKAGE_CONTACT "The gr-gnss_integrity maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "Tells, from raw GNSS samples, which satellite cannot be trusted and why.")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

# Scanning the binaries finds the libraries, but nothing that Python imports.
file(STRINGS tools/packages/run.txt depends REGEX "^(gnuradio$|python3-)")
list(FILTER depends EXCLUDE REGEX "-dev$")
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
list(APPEND depends "python3 (>= 3.${PYTHON_VERSION_MINOR})" "python3 (<< 3.${next_minor})")
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
file(STRINGS tools/packages/extras.txt extras REGEX "^[a-z]")
list(JOIN extras ", " extras)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, ${extras}")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, python3-prometheus-client")

set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
