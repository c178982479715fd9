#include "dsp/excision/pulse_blanker.h"
#include "dsp/excision/tone_filter.h"
#include "sample_screen.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace py = pybind11;
using namespace gr::gnss_integrity;

namespace {

using sample_array = py::array_t<dsp::cfloat, py::array::c_style | py::array::forcecast>;

py::dict measure_samples(const receiver_config& config, const sample_array& samples)
{
    config.check();
    if (samples.size() < frame_layout(config).slice_samples) {
        throw std::invalid_argument("the statistics need a millisecond of samples");
    }
    dsp::sample_meter meter(config);
    const auto found = meter.statistics(samples.data());
    return py::dict(py::arg("kurtosis") = found.kurtosis,
                    py::arg("line_share") = found.line_share,
                    py::arg("sweep_line") = found.sweep_line,
                    py::arg("envelope") = meter.envelope(samples.data()));
}

/*! What the bank correlates, of (antennas, samples); with `cleaned` false, only less DC. */
sample_array bank_input(const receiver_config& config, const sample_array& samples, bool cleaned)
{
    config.check();
    if (samples.ndim() != 2 || samples.shape(0) != config.antenna_count) {
        throw std::invalid_argument("the samples need one row for each antenna");
    }
    const auto count = static_cast<int>(samples.shape(1));
    sample_array output({config.antenna_count, count});
    std::vector<const void*> streams;
    for (int antenna = 0; count > 0 && antenna < config.antenna_count; ++antenna) {
        streams.push_back(samples.data(antenna));
    }
    const auto write = [&](const dsp::slice& slice) {
        for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
            std::copy_n(slice.antennas[antenna].data(),
                        slice.count,
                        output.mutable_data(antenna, slice.first_sample));
        }
    };
    dsp::slicer slicer(config);
    dsp::pulse_blanker blanker(config);
    dsp::tone_filter filter(config, write);
    for (int done = 0; done < count; slicer.advance()) {
        done += slicer.fill(streams, done, count - done);
        if (cleaned) {
            filter.add(blanker.clean(slicer.finish()));
        } else {
            write(slicer.finish());
        }
    }
    filter.finish();
    return output;
}

} // namespace

void bind_interference(py::module& module)
{
    PYBIND11_NUMPY_DTYPE(
        screen_header, time_s, flags, antenna, slices, excerpts, excerpt_slices, envelope);
    module.attr("screen_header") = py::dtype::of<screen_header>();
    py::class_<sample_screen, gr::block, gr::basic_block, sample_screen::sptr>(module,
                                                                               "sample_screen")
        .def(py::init(&sample_screen::make), py::arg("config"), py::arg("real_samples"))
        .def_static("excerpt_count", &sample_screen::excerpt_count);
    module.def("measure_samples", &measure_samples);
    module.def(
        "bank_input", &bank_input, py::arg("config"), py::arg("samples"), py::arg("cleaned"));
}
