#include "dsp/input/snapshot.h"

#include "dsp/math/rotate.h"

#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// Two frames: enough to confirm a satellite at 33 dB-Hz.
constexpr double snapshot_s = 0.04;

} // namespace

int snapshot_period(const receiver_config& config)
{
    constexpr int multiple = 2048;
    const int points = 2 * static_cast<int>(config.replicas[0].size());
    return round_up(points, multiple);
}

int snapshot_size(const receiver_config& config)
{
    // One point short, so that rounding the slice length never asks for another slice.
    return std::lround(snapshot_s / config.epoch_s) * snapshot_period(config) - 1;
}

snapshot_builder::snapshot_builder(const receiver_config& config, int64_t first_sample)
    : d_size(snapshot_size(config)),
      d_samples_per_point(config.epoch_samples() / snapshot_period(config)),
      d_if_cycles_per_sample(config.if_hz / config.sample_rate_hz)
{
    d_snapshot.first_sample = first_sample;
    d_snapshot.antennas.resize(config.antenna_count);
    for (auto& points : d_snapshot.antennas) {
        points.reserve(d_size);
    }
}

void snapshot_builder::add(const slice& samples)
{
    const auto offset = static_cast<double>(samples.first_sample - d_snapshot.first_sample);
    const auto scale = static_cast<float>(1 / d_samples_per_point);
    d_mixed.resize(samples.count);
    for (std::size_t antenna = 0; antenna < d_snapshot.antennas.size(); ++antenna) {
        const cfloat* input = samples.antennas[antenna].data();
        if (d_if_cycles_per_sample != 0) {
            const double phase = std::fmod(offset * d_if_cycles_per_sample, 1.0);
            rotate(d_mixed.data(), input, samples.count, -phase, -d_if_cycles_per_sample);
            input = d_mixed.data();
        }
        auto& points = d_snapshot.antennas[antenna];
        cfloat sum = d_unfinished[antenna];
        int next = 0;
        while (static_cast<int>(points.size()) < d_size) {
            const double boundary = (points.size() + 1) * d_samples_per_point - offset;
            const int whole = std::min(static_cast<int>(boundary), samples.count);
            for (; next < whole; ++next) {
                sum += input[next];
            }
            if (whole == samples.count) {
                break;
            }
            const cfloat part = input[whole] * static_cast<float>(boundary - whole);
            points.push_back((sum + part) * scale);
            sum = -part;
        }
        d_unfinished[antenna] = sum;
    }
}

} // namespace gr::gnss_integrity::dsp
