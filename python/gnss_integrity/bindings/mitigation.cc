#include "dsp/mitigation/band_filter.h"
#include "dsp/mitigation/bin_cutter.h"
#include "dsp/mitigation/despread.h"
#include "dsp/mitigation/envelope.h"
#include "dsp/mitigation/mitigation_kernels.h"
#include "scheduler_internals.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>
#include <volk/volk.h>

namespace py = pybind11;
using namespace gr::gnss_integrity;
using dsp::cfloat;

namespace {

template <typename T>
using input_array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using sample_array = input_array<cfloat>;
/*! For an argument that is written to, and so must not be converted. */
using own_samples = py::array_t<cfloat, py::array::c_style>;

void require(bool condition, const char* message)
{
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

/*! Each row from `first` on, once `count` samples and `margin` on either side are known to fit. */
std::vector<const cfloat*> rows_at(const sample_array& samples, int first, int count, int margin)
{
    require(samples.ndim() == 2 && samples.shape(0) > 0, "expected one row an antenna");
    require(count > 0 && first >= margin && samples.shape(1) - first - margin >= count,
            "the span and its margins lie outside the samples");
    std::vector<const cfloat*> rows(samples.shape(0));
    for (py::ssize_t row = 0; row < samples.shape(0); ++row) {
        rows[row] = samples.data(row, first);
    }
    return rows;
}

py::array_t<dsp::cdouble> measure(dsp::band_filter& filter,
                                  const sample_array& samples,
                                  const std::vector<int>& firsts,
                                  int frames)
{
    const py::ssize_t antennas = samples.shape(0);
    const auto times = static_cast<py::ssize_t>(firsts.size());
    py::array_t<dsp::cdouble> covariance({times, py::ssize_t{filter.bands()}, antennas, antennas});
    const py::gil_scoped_release unlocked;
    for (py::ssize_t time = 0; time < times; ++time) {
        const auto rows = rows_at(samples, firsts[time], frames * filter.frame_samples(), 0);
        filter.measure(rows, frames, covariance.mutable_data(time));
    }
    return covariance;
}

sample_array combine(dsp::band_filter& filter,
                     const sample_array& samples,
                     int first,
                     int count,
                     const sample_array& weights,
                     double first_time,
                     double spacing)
{
    const auto rows = rows_at(samples, first, count, filter.frame_samples());
    require(spacing > 0 && std::isfinite(first_time), "expected weights in the order of time");
    require(weights.ndim() == 4 && weights.size() > 0 && weights.shape(2) == samples.shape(0) &&
                weights.shape(3) == filter.bands(),
            "expected weights of (times, outputs, antennas, bands)");
    const auto times = static_cast<int>(weights.shape(0));
    const auto outputs = static_cast<int>(weights.shape(1));
    sample_array output({outputs, count});
    const py::gil_scoped_release unlocked;
    filter.combine(rows,
                   count,
                   {weights.data(), times, outputs, first_time - first, spacing},
                   output.mutable_data());
    return output;
}

std::pair<sample_array, double>
cut(dsp::bin_cutter& cutter, const sample_array& samples, int first, int count)
{
    const int hop = cutter.frame_samples() / 2;
    const auto rows = rows_at(samples, first, count, hop);
    require(rows.size() == 1 && count % hop == 0, "expected one row, and whole half frames");
    sample_array output(count);
    double share = 0;
    {
        const py::gil_scoped_release unlocked;
        share = cutter.cut(rows[0], count, output.mutable_data());
    }
    return {output, share};
}

sample_array despread(const sample_array& samples,
                      int first,
                      int count,
                      const std::vector<input_array<int8_t>>& replicas,
                      const input_array<double>& signals)
{
    const auto rows = rows_at(samples, first, count, 0);
    require(signals.ndim() == 2 && signals.shape(1) == 3 &&
                signals.shape(0) == static_cast<py::ssize_t>(replicas.size()),
            "expected an element, its rate and the carrier's for each replica");
    sample_array sums({signals.shape(0), samples.shape(0)});
    const py::gil_scoped_release unlocked;
    for (py::ssize_t index = 0; index < signals.shape(0); ++index) {
        const auto& replica = replicas[index];
        const double* const row = signals.data(index);
        require(replica.size() > 0 && std::isfinite(row[0] + row[1] + row[2]),
                "expected a replica, and finite rates");
        dsp::despread(rows,
                      count,
                      {replica.data(), replica.data() + replica.size()},
                      {row[0], row[1], row[2]},
                      sums.mutable_data(index));
    }
    return sums;
}

void copy_finite(const std::vector<sample_array>& rows, own_samples& target, int first)
{
    require(target.ndim() == 2 && target.shape(0) == static_cast<py::ssize_t>(rows.size()),
            "expected one row an antenna");
    const py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < target.shape(0); ++row) {
        const py::ssize_t count = rows[row].size();
        require(first >= 0 && first + count <= target.shape(1), "the samples do not fit");
        dsp::kernels::copy_finite(
            rows[row].data(), static_cast<int>(count), target.mutable_data(row) + first);
    }
}

double blank_pulses(own_samples& samples, int block_samples, float usual_power)
{
    require(block_samples > 0, "a block needs samples");
    const py::gil_scoped_release unlocked;
    return dsp::blank_pulses(
        samples.mutable_data(), static_cast<int>(samples.size()), block_samples, usual_power);
}

py::array_t<double> row_powers(const sample_array& rows)
{
    require(rows.ndim() == 2 && rows.size() > 0, "expected rows of samples");
    py::array_t<double> powers(rows.shape(0));
    const py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < rows.shape(0); ++row) {
        powers.mutable_at(row) =
            dsp::power_of_nonzero(rows.data(row), static_cast<int>(rows.shape(1)));
    }
    return powers;
}

void scale_rows(own_samples& rows, const input_array<float>& gains)
{
    require(rows.ndim() == 2 && rows.shape(0) == gains.size(), "expected one gain a row");
    const py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < rows.shape(0); ++row) {
        auto* const values = reinterpret_cast<float*>(rows.mutable_data(row));
        volk_32f_s32f_multiply_32f(values, values, gains.data()[row], 2 * rows.shape(1));
    }
}

} // namespace

void bind_mitigation(py::module& module)
{
    py::class_<dsp::band_filter>(module, "BandFilter")
        .def(py::init<int>(), py::arg("bands"))
        .def_property_readonly("frame_samples", &dsp::band_filter::frame_samples)
        .def("measure", &measure)
        .def("combine", &combine);
    py::class_<dsp::bin_cutter>(module, "BinCutter")
        .def(py::init<std::vector<float>, std::vector<int>, int>())
        .def_property_readonly("frame_samples", &dsp::bin_cutter::frame_samples)
        .def("cut", &cut);
    module.def("despread", &despread);
    module.def("copy_finite", &copy_finite, py::arg(), py::arg().noconvert(), py::arg());
    module.def("blank_pulses",
               &blank_pulses,
               py::arg().noconvert(),
               py::arg(),
               py::arg("usual_power") = 0);
    module.def("row_powers", &row_powers);
    module.def("scale_rows", &scale_rows, py::arg().noconvert(), py::arg());
    module.def("items_left", [](const gr::basic_block_sptr& block) {
        return scheduler::items_left(dynamic_cast<const gr::block&>(*block));
    });
}
