#include "dsp/input/unpack.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <map>

namespace py = pybind11;
using gr::gnss_integrity::dsp::cfloat;

namespace {

template <typename Value>
void unpack_channels(const py::array_t<Value, py::array::c_style>& values,
                     int channel_count,
                     float scale,
                     const std::map<int, py::array>& outputs)
{
    std::vector<cfloat*> channels(std::max(channel_count, 1));
    const py::ssize_t count = values.size() / static_cast<py::ssize_t>(2 * channels.size());
    for (const auto& [channel, output] : outputs) {
        if (!py::isinstance<py::array_t<cfloat, py::array::c_style>>(output) ||
            output.size() != count) {
            throw std::invalid_argument(
                "an output must be contiguous complex64, as long as the input");
        }
        channels.at(channel) = static_cast<cfloat*>(py::array(output).mutable_data());
    }
    const py::gil_scoped_release unlocked;
    gr::gnss_integrity::dsp::unpack(values.data(), count, scale, channels);
}

} // namespace

void bind_unpacking(py::module& module)
{
    module.def("unpack_channels", &unpack_channels<int8_t>);
    module.def("unpack_channels", &unpack_channels<int16_t>);
    module.def("unpack_channels", &unpack_channels<float>);
}
