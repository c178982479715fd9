// The timed loops of kernel_speed.py, which supplies the receiver and the samples.
#include "dsp/input/sample_window.h"
#include "dsp/math/rotate.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <ctime>
#include <limits>

namespace py = pybind11;
using namespace gr::gnss_integrity;
using dsp::cfloat;

namespace {

template <typename Value>
using rows = py::array_t<Value, py::array::c_style | py::array::forcecast>;

template <typename Value>
std::vector<volk::vector<Value>> aligned_rows(const rows<Value>& values, int first, int count)
{
    std::vector<volk::vector<Value>> copies;
    for (py::ssize_t row = 0; row < values.shape(0); ++row) {
        copies.emplace_back(values.data(row, first), values.data(row, first) + count);
    }
    return copies;
}

double cpu_time_us()
{
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e6 * now.tv_sec + 1e-3 * now.tv_nsec;
}

/*! CPU time of one call. Calls are timed in batches, since reading the clock costs too. */
template <typename Work>
double best_time_us(int batches, int calls, Work work)
{
    double best = std::numeric_limits<double>::infinity();
    for (int batch = 0; batch < batches; ++batch) {
        const double start = cpu_time_us();
        for (int call = 0; call < calls; ++call) {
            work();
        }
        best = std::min(best, (cpu_time_us() - start) / calls);
    }
    return best;
}

/*! `samples` holds three epochs; the middle one is correlated. Returns the time and the taps. */
py::tuple time_kernel(const receiver_config& config,
                      const rows<cfloat>& samples,
                      const dsp::epoch_timing& timing)
{
    const int epoch_samples = samples.shape(1) / 3;
    dsp::slice all;
    all.count = frame_layout(config).slice_samples;
    dsp::sample_window window(config, 3 * epoch_samples);
    for (int first = 0; first + all.count <= samples.shape(1); first += all.count) {
        all.antennas = aligned_rows(samples, first, all.count);
        window.append(all);
    }
    dsp::correlator kernel(config);
    const dsp::code_tables code(config.replicas[0]);
    rows<cfloat> taps({config.antenna_count, config.tap_count()});
    cfloat* const output = taps.mutable_data();
    // The code slides as it does in tracking, or the processor would learn every branch.
    dsp::epoch_timing sliding = timing;
    const double time_us = best_time_us(20, 10, [&] {
        sliding.start_samples = std::fmod(sliding.start_samples + 0.618, 1.0);
        kernel.correlate(window.at(epoch_samples), code, sliding, output);
    });
    kernel.correlate(window.at(epoch_samples), code, timing, output);
    return py::make_tuple(time_us, taps);
}

/*! Interleaving one slice, with the window's moves averaged in. All satellites share this. */
double time_interleaving(const receiver_config& config, const rows<cfloat>& samples)
{
    dsp::slice latest;
    latest.count = frame_layout(config).slice_samples;
    latest.antennas = aligned_rows(samples, 0, latest.count);
    dsp::sample_window window(config, samples.shape(1) / 3);
    return best_time_us(5, 24, [&] { window.append(latest); });
}

/*! The direct correlator, in blocks of `block_samples` so that operands can stay in cache. */
py::tuple time_volk(const rows<float>& tap_replicas,
                    const rows<cfloat>& samples,
                    const dsp::epoch_timing& timing,
                    int block_samples)
{
    const int count = tap_replicas.shape(1);
    const auto replicas = aligned_rows(tap_replicas, 0, count);
    const auto antennas = aligned_rows(samples, samples.shape(1) / 3, count);
    std::vector<volk::vector<cfloat>> wiped(antennas.size(), volk::vector<cfloat>(block_samples));
    rows<cfloat> taps({antennas.size(), replicas.size()});
    cfloat* const sums = taps.mutable_data();
    const auto scale = static_cast<float>(1 / timing.length_samples);

    const auto add_block = [&](int first, int length) {
        const double phase_cycles = timing.phase_cycles + first * timing.cycles_per_sample;
        for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
            dsp::rotate(wiped[antenna].data(),
                        &antennas[antenna][first],
                        length,
                        -phase_cycles,
                        -timing.cycles_per_sample);
        }
        for (std::size_t tap = 0; tap < replicas.size(); ++tap) {
            for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
                cfloat sum;
                volk_32fc_32f_dot_prod_32fc(
                    &sum, wiped[antenna].data(), &replicas[tap][first], length);
                sums[antenna * replicas.size() + tap] += sum * scale;
            }
        }
    };
    const double time_us = best_time_us(8, 1, [&] {
        std::fill_n(sums, antennas.size() * replicas.size(), 0);
        for (int first = 0; first < count; first += block_samples) {
            add_block(first, std::min(block_samples, count - first));
        }
    });
    return py::make_tuple(time_us, taps);
}

} // namespace

PYBIND11_MODULE(kernel_timing, module)
{
    py::class_<dsp::epoch_timing>(module, "EpochTiming")
        .def(py::init<double, double, double, double>());
    module.def("time_kernel", &time_kernel);
    module.def("time_interleaving", &time_interleaving);
    module.def("time_volk", &time_volk);
}
