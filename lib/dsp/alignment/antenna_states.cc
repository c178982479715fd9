#include "dsp/alignment/antenna_states.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// The limits in this file are chosen; checked by benchmarks/field.py.
// Over a half, so that a delay of half a sample is not moved to and fro.
constexpr double least_offset_samples = 0.55;
// Cables and filters may differ by this much. From then on, only a change counts.
constexpr double usual_difference_s = 80e-9;
constexpr double usual_memory_frames = 25;
constexpr double longest_delay_s = 0.5;
constexpr double first_retry_s = 2;
constexpr double last_retry_s = 64;
constexpr int checks_to_agree = 10;

} // namespace

antenna_states::antenna_states(const receiver_config& config)
    : d_sample_rate_hz(config.sample_rate_hz), d_antennas(config.antenna_count)
{
}

double antenna_states::beyond_usual(int antenna, int reference, double delay_samples) const
{
    const state& own = d_antennas[antenna];
    const state& other = d_antennas[reference];
    double least = least_offset_samples;
    if (own.usual_samples && other.usual_samples) {
        delay_samples -= *own.usual_samples - *other.usual_samples;
    } else if (own.unreported_samples == other.unreported_samples) {
        least = std::max(least, usual_difference_s * d_sample_rate_hz);
    }
    return std::abs(delay_samples) < least ? 0 : delay_samples;
}

void antenna_states::learn(int antenna, int reference, double delay_samples)
{
    if (beyond_usual(antenna, reference, delay_samples) != 0) {
        return;
    }
    auto& own = d_antennas[antenna].usual_samples;
    auto& other = d_antennas[reference].usual_samples;
    const double other_samples = other.value_or(own ? *own - delay_samples : 0);
    const double measured = other_samples + delay_samples;
    other = other_samples;
    own = own ? *own + (measured - *own) / usual_memory_frames : measured;
}

void antenna_states::set_aside(int antenna, bool hears_another_sky, int64_t now_sample)
{
    state& own = d_antennas[antenna];
    own.foreign = own.foreign || hears_another_sky;
    own.retry_s = std::clamp(2 * own.retry_s, first_retry_s, last_retry_s);
    own.retry_sample = now_sample + std::llround(own.retry_s * d_sample_rate_hz);
    own.agreeing_checks = 0;
}

void antenna_states::note_agreement(int antenna, bool agrees)
{
    state& own = d_antennas[antenna];
    own.agreeing_checks = agrees ? std::min(own.agreeing_checks + 1, checks_to_agree) : 0;
    if (own.agreeing_checks == checks_to_agree) {
        own.foreign = false;
        own.retry_s = 0;
        own.retry_sample = 0;
    }
}

sample_counts antenna_states::delays() const
{
    sample_counts delays{};
    std::transform(d_antennas.begin(), d_antennas.end(), delays.begin(), [](const state& own) {
        return own.delay_samples;
    });
    return delays;
}

bool antenna_states::remove(const sample_counts& offsets)
{
    std::vector<int> wanted(d_antennas.size());
    for (std::size_t antenna = 0; antenna < wanted.size(); ++antenna) {
        wanted[antenna] = d_antennas[antenna].delay_samples - offsets[antenna];
    }
    const auto [shortest, longest] = std::minmax_element(wanted.begin(), wanted.end());
    if (*longest - *shortest > longest_delay_s * d_sample_rate_hz) {
        return false;
    }
    for (std::size_t antenna = 0; antenna < wanted.size(); ++antenna) {
        d_antennas[antenna].delay_samples = wanted[antenna] - *shortest;
        d_antennas[antenna].unreported_samples += offsets[antenna];
    }
    return true;
}

void antenna_states::report(frame_header& header, bool settled)
{
    const auto is_foreign = [](const state& own) { return own.foreign; };
    const bool no_array = std::any_of(d_antennas.begin(), d_antennas.end(), is_foreign);
    header.flags |= no_array ? frame_no_array | frame_unaligned : 0U;
    for (std::size_t antenna = 0; settled && !no_array && antenna < d_antennas.size(); ++antenna) {
        int& samples = d_antennas[antenna].unreported_samples;
        // A frame has room for one offset; another waits for the next frame.
        if (samples != 0 && (header.offset_samples == 0 || header.offset_samples == samples)) {
            header.flags |= frame_realigned << antenna;
            header.offset_samples = std::exchange(samples, 0);
        }
    }
}

} // namespace gr::gnss_integrity::dsp
