#include "dsp/detection/change_detector.h"
#include "dsp/math/statistics.h"

#include <gnuradio/gnss_integrity/cusum.h>

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>

namespace py = pybind11;
using namespace gr::gnss_integrity;

namespace {

using float_array = py::array_t<float, py::array::c_style | py::array::forcecast>;

/*!
 * The statistic after each update, starting afresh after each alarm, as in a run-length study.
 * `tolerances` has one entry an update, for the windowed GLR.
 */
py::array_t<double> restarting_statistic(const cusum_config& config,
                                         const float_array& values,
                                         const std::optional<float_array>& tolerances)
{
    dsp::change_detector detector(config);
    py::array_t<double> statistics(values.size() / config.width);
    if (tolerances && tolerances->size() != statistics.size()) {
        throw std::invalid_argument("cusum: needs one tolerance for each update");
    }
    double* const output = statistics.mutable_data();
    for (py::ssize_t update = 0; update < statistics.size(); ++update) {
        detector.update(values.data() + update * config.width,
                        tolerances ? tolerances->data()[update] : 0);
        output[update] = detector.statistic();
        if (detector.alarm()) {
            detector.reset();
        }
    }
    return statistics;
}

} // namespace

void bind_cusum(py::module& module)
{
    py::enum_<cusum_form>(module, "CusumForm")
        .value("increments", cusum_form::increments)
        .value("gaussian", cusum_form::gaussian)
        .value("exact", cusum_form::exact)
        .value("windowed_glr", cusum_form::windowed_glr);
    py::class_<cusum_config>(module, "CusumConfig")
        .def(py::init<>())
        .def_readwrite("form", &cusum_config::form)
        .def_readwrite("threshold", &cusum_config::threshold)
        .def_readwrite("width", &cusum_config::width)
        .def_readwrite("mean0", &cusum_config::mean0)
        .def_readwrite("variance0", &cusum_config::variance0)
        .def_readwrite("mean1", &cusum_config::mean1)
        .def_readwrite("variance1", &cusum_config::variance1)
        .def_readwrite("dof", &cusum_config::dof)
        .def_readwrite("noncentrality", &cusum_config::noncentrality)
        .def_readwrite("window", &cusum_config::window)
        .def_readwrite("largest_increment", &cusum_config::largest_increment);

    PYBIND11_NUMPY_DTYPE(interval_header, time_s, duration_s, detector);
    PYBIND11_NUMPY_DTYPE(slot_evidence, prn, track, status, tolerance);
    PYBIND11_NUMPY_DTYPE(slot_decision, onset_s, prn, alarm, statistic, threshold);
    module.attr("interval_header") = py::dtype::of<interval_header>();
    module.attr("slot_evidence") = py::dtype::of<slot_evidence>();
    module.attr("slot_decision") = py::dtype::of<slot_decision>();

    py::class_<cusum, gr::sync_block, gr::block, gr::basic_block, cusum::sptr>(module, "cusum")
        .def(py::init([](const cusum_config& test,
                         const std::string& detector,
                         int slots,
                         int steps,
                         const std::string& satellite_letter,
                         double item_rate_hz,
                         const std::map<int, std::string>& satellite_names) {
                 return cusum::make(
                     test,
                     {detector, slots, steps, satellite_letter, item_rate_hz, satellite_names});
             }),
             py::arg("test"),
             py::kw_only(),
             py::arg("detector"),
             py::arg("slots") = 0,
             py::arg("steps") = 1,
             py::arg("satellite_letter") = "",
             py::arg("item_rate_hz") = 1.0,
             py::arg("satellite_names") = std::map<int, std::string>());

    module.def("restarting_statistic",
               &restarting_statistic,
               py::arg("config"),
               py::arg("values"),
               py::arg("tolerances") = py::none());
    module.def("exact_ratio", py::vectorize(&dsp::exact_ratio));
    module.def("gaussian_ratio", py::vectorize(&dsp::gaussian_ratio));
}
