#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_scene(py::module& module);
void bind_bank(py::module& module);
void bind_cusum(py::module& module);
void bind_interference(py::module& module);
void bind_mitigation(py::module& module);
void bind_search(py::module& module);
void bind_runtime(py::module& module);
void bind_unpacking(py::module& module);
void bind_viterbi(py::module& module);

PYBIND11_MODULE(_native, module)
{
    // Registers the block base classes.
    py::module::import("gnuradio.gr");
    module.doc() = "The C++ half of gnss_integrity.";
    bind_scene(module);
    bind_bank(module);
    bind_cusum(module);
    bind_interference(module);
    bind_mitigation(module);
    bind_search(module);
    bind_runtime(module);
    bind_unpacking(module);
    bind_viterbi(module);
}
