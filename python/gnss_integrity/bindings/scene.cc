#include "dsp/synthesis/synthesis.h"
#include "dsp/synthesis/synthesis_filter.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>

namespace py = pybind11;
namespace dsp = gr::gnss_integrity::dsp;

namespace {

template <class T>
using array = py::array_t<T, py::array::c_style>;

void require(bool condition, const char* message)
{
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

// No conversion is allowed: the kernel keeps a pointer into the caller's own array.
template <class T>
array<T> field(py::handle owner, const char* name, int dimensions)
{
    const py::object value = owner.attr(name);
    require(py::isinstance<array<T>>(value), "a ray's array has the wrong type or layout");
    auto typed = py::reinterpret_borrow<array<T>>(value);
    require(typed.ndim() == dimensions && typed.size() > 0, "a ray's array has the wrong shape");
    return typed;
}

dsp::ray view_of_ray(py::handle span, int antennas, int tiles)
{
    const py::object table = span.attr("table");
    const auto values = field<float>(table, "values", 3);
    const auto signs = field<int8_t>(span, "signs", 1);
    const auto periods = field<double>(span, "periods", 1);
    const auto cycles = field<double>(span, "cycles", 1);
    const auto weights = field<dsp::cfloat>(span, "weights", 2);
    require((values.shape(0) <= 2 || values.shape(0) == 4) && values.shape(1) > 1,
            "a table needs 1, 2 or 4 variants and 2 or more phases");
    require(periods.size() == tiles + 1 && cycles.size() == tiles + 1 &&
                weights.shape(0) == tiles && weights.shape(1) == antennas,
            "a ray does not match the samples");
    return {{values.data(),
             static_cast<int>(values.shape(0)),
             static_cast<int>(values.shape(1) - 1),
             static_cast<int>(values.shape(2)),
             table.attr("lead").cast<int>(),
             table.attr("period_samples").cast<double>()},
            signs.data(),
            signs.size(),
            periods.data(),
            cycles.data(),
            weights.data(),
            span.attr("first_sample").cast<int64_t>(),
            span.attr("end_sample").cast<int64_t>()};
}

void require_tiles(const array<dsp::cfloat>& samples)
{
    require(samples.ndim() == 2 && samples.shape(0) <= dsp::max_antennas &&
                samples.shape(1) % dsp::tile_samples == 0,
            "samples must be antennas by whole tiles");
}

void mix(const array<dsp::cfloat>& matrix, array<dsp::cfloat>& samples)
{
    require_tiles(samples);
    const int antennas = samples.shape(0);
    const int tiles = samples.shape(1) / dsp::tile_samples;
    require(matrix.ndim() == 2 && matrix.shape(0) == antennas && matrix.shape(1) == antennas,
            "the matrix must be antennas by antennas");
    dsp::cfloat* out = samples.mutable_data();
    const py::gil_scoped_release unlocked;
    dsp::mix(matrix.data(), antennas, tiles, out);
}

void add_rays(const py::list& spans, array<dsp::cfloat>& samples)
{
    require_tiles(samples);
    const int antennas = samples.shape(0);
    const int tiles = samples.shape(1) / dsp::tile_samples;
    std::vector<dsp::ray> rays;
    for (const py::handle span : spans) {
        rays.push_back(view_of_ray(span, antennas, tiles));
    }
    dsp::cfloat* out = samples.mutable_data();
    const py::gil_scoped_release unlocked;
    dsp::add_rays(rays, antennas, tiles, out);
}

void fill_gaussian(array<uint32_t>& state, float power, array<dsp::cfloat>& samples)
{
    require(state.size() == dsp::noise_words * dsp::noise_lanes, "the state has the wrong size");
    require(samples.size() % dsp::tile_samples == 0, "samples must be whole tiles");
    uint32_t* words = state.mutable_data();
    dsp::cfloat* out = samples.mutable_data();
    const int tiles = samples.size() / dsp::tile_samples;
    const py::gil_scoped_release unlocked;
    dsp::fill_gaussian(words, power, tiles, out);
}

void apply_filter(dsp::overlap_save_filter& filter, array<dsp::cfloat>& samples)
{
    require(samples.size() % filter.step() == 0, "samples must be whole steps");
    dsp::cfloat* stream = samples.mutable_data();
    const int64_t steps = samples.size() / filter.step();
    const py::gil_scoped_release unlocked;
    filter.apply(stream, steps);
}

} // namespace

void bind_scene(py::module& module)
{
    py::module synthesis = module.def_submodule("synthesis", "Kernels of the scene simulator.");
    synthesis.attr("TILE_SAMPLES") = dsp::tile_samples;
    synthesis.attr("NOISE_STATE_WORDS") = dsp::noise_words * dsp::noise_lanes;
    synthesis.def("add_rays", &add_rays, py::arg("spans"), py::arg("samples").noconvert());
    synthesis.def("mix", &mix, py::arg("matrix"), py::arg("samples").noconvert());
    synthesis.def("fill_gaussian",
                  &fill_gaussian,
                  py::arg("state").noconvert(),
                  py::arg("power"),
                  py::arg("samples").noconvert());
    py::class_<dsp::overlap_save_filter>(synthesis, "OverlapSaveFilter")
        .def(py::init<const std::vector<dsp::cfloat>&>(), py::arg("taps"))
        .def_property_readonly("step", &dsp::overlap_save_filter::step)
        .def("apply", &apply_filter, py::arg("samples").noconvert());
}
