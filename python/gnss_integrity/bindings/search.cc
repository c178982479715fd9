#include "dsp/acquisition/aided_search.h"
#include "dsp/correlation/correlator.h"
#include "dsp/math/vector_kernels.h"

#include <boost/thread/thread.hpp>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>

namespace py = pybind11;
using namespace gr::gnss_integrity;
using dsp::cfloat;

namespace {

using sample_array = py::array_t<cfloat, py::array::c_style | py::array::forcecast>;

void require_antenna_rows(const receiver_config& config, const sample_array& samples)
{
    config.check();
    if (samples.ndim() != 2 || samples.shape(0) != config.antenna_count) {
        throw std::invalid_argument("expected an array with one row an antenna");
    }
}

sample_array take_snapshot(const receiver_config& config, const sample_array& samples)
{
    require_antenna_rows(config, samples);
    std::vector<const void*> streams(config.antenna_count);
    for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
        streams[antenna] = samples.data() + antenna * samples.shape(1);
    }
    dsp::slicer slicer(config);
    dsp::snapshot_builder builder(config, 0);
    const int count = std::min<py::ssize_t>(samples.shape(1), std::numeric_limits<int>::max());
    for (int taken = 0; taken < count && !builder.complete(); slicer.advance()) {
        taken += slicer.fill(streams, taken, count - taken);
        builder.add(slicer.finish());
    }
    const dsp::snapshot points = builder.take();
    sample_array rows({config.antenna_count, points.size()});
    cfloat* row = rows.mutable_data();
    for (const auto& antenna : points.antennas) {
        row = std::copy(antenna.begin(), antenna.end(), row);
    }
    return rows;
}

dsp::search_result search_snapshot(const receiver_config& config,
                                   const sample_array& rows,
                                   double centre_hz,
                                   bool widen,
                                   std::vector<dsp::search_request> requests,
                                   int peaks_per_prn,
                                   double effort,
                                   int threads,
                                   const std::atomic<bool>* cancelled)
{
    require_antenna_rows(config, rows);
    const py::gil_scoped_release unlocked;
    dsp::snapshot points;
    for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
        const cfloat* const row = rows.data() + antenna * rows.shape(1);
        points.antennas.emplace_back(row, row + rows.shape(1));
    }
    dsp::search_options options;
    options.peaks_per_prn = peaks_per_prn;
    options.effort = effort;
    options.threads = threads;
    options.cancelled = cancelled;
    if (requests.empty()) {
        requests = dsp::whole_sky(config, centre_hz);
    }
    return widen ? dsp::survey(config, points, centre_hz, options)
                 : dsp::search(config, points, requests, options);
}

/*! One epoch through the kernel. Samples beyond the array count as zero. */
sample_array correlate_epoch(const receiver_config& config,
                             const sample_array& samples,
                             int prn,
                             double start_sample,
                             double length_samples,
                             double cycles_per_sample)
{
    require_antenna_rows(config, samples);
    if (!(start_sample >= 0 && length_samples >= 1 &&
          start_sample + length_samples <= samples.shape(1))) {
        throw std::invalid_argument("the epoch lies outside the samples");
    }
    if (std::abs(length_samples / config.epoch_samples() - 1) > dsp::epoch_timing::most_stretch) {
        throw std::invalid_argument("the epoch is not about one code period long");
    }
    dsp::correlator kernel(config);
    const int columns = dsp::interleaved_columns(config.antenna_count);
    const int lead = kernel.lead_samples();
    std::vector<cfloat> interleaved(
        (lead + samples.shape(1) + kernel.trail_samples() + dsp::correlator::overrun_samples) *
        columns);
    for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
        for (py::ssize_t sample = 0; sample < samples.shape(1); ++sample) {
            interleaved[(lead + sample) * columns + antenna] = samples.at(antenna, sample);
        }
    }
    const auto first = static_cast<int>(start_sample);
    sample_array taps({config.antenna_count, config.tap_count()});
    kernel.correlate(
        &interleaved[(lead + first) * columns],
        dsp::code_tables(config.replica(prn)),
        {start_sample - first, length_samples, first * cycles_per_sample, cycles_per_sample},
        taps.mutable_data());
    return taps;
}

} // namespace

void bind_search(py::module& module)
{
    py::class_<dsp::peak>(module, "Peak")
        .def_readonly("prn", &dsp::peak::prn)
        .def_readonly("doppler_hz", &dsp::peak::doppler_hz)
        .def_readonly("code_phase_chips", &dsp::peak::code_phase_chips)
        .def_readonly("cn0_dbhz", &dsp::peak::cn0_dbhz)
        .def_readonly("integration_s", &dsp::peak::integration_s)
        .def_readonly("start_s", &dsp::peak::start_s)
        .def_readonly("ended", &dsp::peak::ended)
        .def_readonly("signature", &dsp::peak::signature);
    py::class_<dsp::search_request>(module, "SearchRequest")
        .def(py::init<int, double, double, double>(),
             py::arg("prn"),
             py::arg("centre_hz"),
             py::arg("span_hz"),
             py::arg("effort_share") = 1.0);
    py::class_<dsp::search_result>(module, "SearchResult")
        .def_readonly("peaks", &dsp::search_result::peaks)
        .def_readonly("noise_correlation", &dsp::search_result::noise_correlation);

    py::class_<std::atomic<bool>>(module, "Cancellation")
        .def(py::init([] { return std::make_unique<std::atomic<bool>>(false); }))
        .def("cancel", [](std::atomic<bool>& cancelled) { cancelled = true; });
    module.def("stop_requested",
               &boost::this_thread::interruption_requested,
               "In a block's thread: whether its flowgraph is being stopped.");

    module.def("take_snapshot", &take_snapshot, py::arg("config"), py::arg("samples"));
    module.def("search",
               &search_snapshot,
               py::arg("config"),
               py::arg("snapshot"),
               py::kw_only(),
               py::arg("centre_hz") = 0.0,
               py::arg("widen") = false,
               py::arg("requests") = std::vector<dsp::search_request>(),
               py::arg("peaks_per_prn") = 1,
               py::arg("effort") = 1.0,
               py::arg("threads") = 1,
               py::arg("cancellation") = nullptr);
    module.def("give_way", &dsp::give_way);
    module.def("search_cost", &dsp::search_cost);
    module.def("sky_centre_hz", &dsp::sky_centre_hz);
    module.def("narrowed_range",
               [](const receiver_config& config, const std::vector<double>& shares) {
                   const auto range = dsp::narrowed_range(config, shares);
                   return range ? std::optional(std::pair(range->centre_hz, range->span_hz))
                                : std::nullopt;
               });
    module.def("correlate_epoch", &correlate_epoch);
    module.def("instruction_sets", &dsp::kernels::instruction_sets);
    module.def("restrict_instruction_set", &dsp::kernels::restrict_instruction_set);
}
