#include "channel_aligner.h"
#include "dsp/input/snapshot.h"

#include <gnuradio/gnss_integrity/correlator_bank.h>
#include <gnuradio/gnss_integrity/snapshot_taker.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::gnss_integrity;

namespace {

void bind_receiver_config(py::module& module)
{
    py::class_<receiver_config>(module, "ReceiverConfig")
        .def(py::init<>())
        .def_readwrite("sample_rate_hz", &receiver_config::sample_rate_hz)
        .def_readwrite("if_hz", &receiver_config::if_hz)
        .def_readwrite("full_scale", &receiver_config::full_scale)
        .def_readwrite("antenna_count", &receiver_config::antenna_count)
        .def_readwrite("slot_count", &receiver_config::slot_count)
        .def_readwrite("carrier_hz", &receiver_config::carrier_hz)
        .def_readwrite("epoch_s", &receiver_config::epoch_s)
        .def_readwrite("code_chips", &receiver_config::code_chips)
        .def_readwrite("epochs_per_symbol", &receiver_config::epochs_per_symbol)
        .def_readwrite("replicas", &receiver_config::replicas)
        .def_readwrite("data_replicas", &receiver_config::data_replicas)
        .def_readwrite("prns", &receiver_config::prns)
        .def_readwrite("symbol_epochs", &receiver_config::symbol_epochs)
        .def_readwrite("companion_count", &receiver_config::companion_count)
        .def_readwrite("secondary_code", &receiver_config::secondary_code)
        .def_readwrite("tap_offsets_chips", &receiver_config::tap_offsets_chips)
        .def_readwrite("replica_filter", &receiver_config::replica_filter)
        .def_readwrite("replica_spectrum", &receiver_config::replica_spectrum)
        .def_readwrite("tracking_offset_chips", &receiver_config::tracking_offset_chips)
        .def_readwrite("discriminator_slope", &receiver_config::discriminator_slope)
        .def_readwrite("doppler_span_hz", &receiver_config::doppler_span_hz)
        .def_readwrite("search_false_alarm_probability",
                       &receiver_config::search_false_alarm_probability);
}

void bind_item_layouts(py::module& module)
{
    PYBIND11_NUMPY_DTYPE(frame_header,
                         time_s,
                         duration_s,
                         lost_s,
                         start_utc_s,
                         flags,
                         power,
                         clipped_share,
                         dc,
                         prompt_noise,
                         offset_samples);
    PYBIND11_NUMPY_DTYPE(slot_status,
                         prn,
                         track,
                         state,
                         valid_epochs,
                         doppler_hz,
                         code_phase_chips,
                         cn0_dbhz,
                         phase_lock,
                         code_drift_chips_s,
                         secondary_locked);
    PYBIND11_NUMPY_DTYPE(slot_observables,
                         prn,
                         track,
                         arc,
                         carrier_arc,
                         origin_ms,
                         pseudorange_m,
                         carrier_cycles,
                         doppler_hz,
                         cn0_dbhz,
                         symbol_count,
                         first_symbol,
                         symbols);
    PYBIND11_NUMPY_DTYPE(snapshot_header, time_s, flags, points);
    module.attr("frame_header") = py::dtype::of<frame_header>();
    module.attr("slot_status") = py::dtype::of<slot_status>();
    module.attr("slot_observables") = py::dtype::of<slot_observables>();
    module.attr("snapshot_header") = py::dtype::of<snapshot_header>();
    module.attr("snapshot_for_search") = snapshot_for_search;
    module.def("snapshot_period", &dsp::snapshot_period);
    module.def("snapshot_size", &dsp::snapshot_size);
    module.def("buffer_items", &buffer_items);
    module.def("padded_to_pages", &padded_to_pages);
}

} // namespace

void bind_bank(py::module& module)
{
    bind_receiver_config(module);
    bind_item_layouts(module);
    py::class_<channel_aligner, gr::block, gr::basic_block, std::shared_ptr<channel_aligner>>(
        module, "channel_aligner")
        .def(py::init([](const receiver_config& config) {
            return gnuradio::make_block_sptr<channel_aligner>(config);
        }));
    py::class_<dsp::handover, std::shared_ptr<dsp::handover>>(module, "Handover").def(py::init<>());
    py::class_<correlator_bank, gr::block, gr::basic_block, correlator_bank::sptr>(
        module, "correlator_bank")
        .def(py::init(&make_band_bank),
             py::arg("families"),
             py::arg("live"),
             py::arg("aligner") = nullptr,
             py::arg("to_other_band") = nullptr,
             py::arg("from_other_band") = nullptr);
    module.def("mark_misread", &mark_misread);
    py::class_<snapshot_taker, gr::block, gr::basic_block, snapshot_taker::sptr>(module,
                                                                                 "snapshot_taker")
        .def(py::init(&snapshot_taker::make),
             py::arg("config"),
             py::arg("period_intervals"),
             py::arg("search_period_intervals") = 0);
}
