#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_scene(py::module& module);

PYBIND11_MODULE(_native, module)
{
    // Registers the block base classes.
    py::module::import("gnuradio.gr");
    module.doc() = "The C++ half of gnss_integrity.";
    bind_scene(module);
}
