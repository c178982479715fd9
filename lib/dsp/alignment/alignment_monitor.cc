#include "dsp/alignment/alignment_monitor.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// The limits in this file are chosen; checked by benchmarks/field.py.
// A peak that has gone shows at once, and a slip of one sample at 25 Msps in three frames.
constexpr double break_span_s = 0.008;
constexpr double short_span_s = 0.02;
constexpr double long_span_s = 0.06;
// A measurement leaves out the epochs that began before it, and takes as long as a snapshot.
constexpr double unfinished_s = 0.003;
constexpr double first_span_s = 0.036;
constexpr double suspecting_deviations = 5;
constexpr double confirming_deviations = 3;
// Over a half, so that a delay of half a sample is not moved to and fro.
constexpr double least_offset_samples = 0.55;
// Cables and filters may differ by this much. From then on, only a change counts.
constexpr double usual_difference_s = 80e-9;
constexpr double usual_memory_frames = 25;
// Up to here the early and late taps measure a delay to a sample; beyond, a search does.
constexpr double linear_chips = 0.2;
constexpr int most_corrections = 6;
constexpr double longest_delay_s = 0.5;
constexpr double first_retry_s = 2;
constexpr double last_retry_s = 64;
constexpr int checks_to_agree = 10;
// Derived: one for rounding, and two that the bank may hold back to clean them.
constexpr int spare_slices = 3;

bool nearly_all(int some, int all)
{
    return all >= 2 && some >= 0.8 * all;
}

} // namespace

alignment_monitor::alignment_monitor(const receiver_config& config,
                                     bool live,
                                     std::shared_ptr<delay_lines> lines,
                                     std::function<tracked_sky()> tracked)
    : d_config(config), d_live(live), d_lines(std::move(lines)), d_tracked(std::move(tracked)),
      d_antennas(config.antenna_count)
{
}

void alignment_monitor::add(const slice& samples, bool level_is_steady)
{
    d_now_sample = samples.first_sample + samples.count;
    ++d_slices;
    if (d_stage == stage::watching && level_is_steady && d_slices % slices_per_frame == 0) {
        watch(d_slices / slices_per_frame % frames_per_interval == 0);
    } else if (d_stage == stage::collecting && samples.first_sample >= d_fresh_sample) {
        if (!d_snapshot) {
            d_snapshot.emplace(d_config, samples.first_sample);
        }
        d_snapshot->add(samples);
        if (d_snapshot->complete() &&
            d_now_sample - d_fresh_sample >
                (d_fresh_span_s + unfinished_s) * d_config.sample_rate_hz) {
            measure();
        }
    }
    // A replay waits for the search, so that the load cannot change the outcome.
    if (d_stage == stage::searching &&
        (!d_live || d_search.wait_for(std::chrono::seconds(0)) == std::future_status::ready)) {
        finish_search();
    }
    d_flagged = d_flagged || busy();
}

void alignment_monitor::choose_reference(const sky_logs& sky)
{
    const auto epochs = static_cast<int>(std::ceil(short_span_s / d_config.epoch_s));
    double strongest = 0;
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        double power = 0;
        for (const antenna_log* log : sky) {
            power += log->power(antenna, epochs);
        }
        if (power > strongest && d_antennas[antenna].retry_s == 0) {
            strongest = power;
            d_reference = antenna;
        }
    }
}

bool alignment_monitor::is_compared(int antenna) const
{
    return antenna != d_reference && d_antennas[antenna].retry_sample <= d_now_sample;
}

void alignment_monitor::watch(bool with_symbols)
{
    const sky_logs sky = d_tracked().logs;
    choose_reference(sky);
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        if (antenna == d_reference) {
            continue;
        }
        const antenna_pair pair{d_config, sky, antenna, d_reference, long_span_s};
        const auto latest = compare_peaks({d_config, sky, antenna, d_reference, short_span_s});
        const auto peaks = compare_peaks(pair);
        const auto symbols = with_symbols ? compare_symbols(pair) : symbol_comparison{};
        const bool other_symbols = symbols.lag_epochs != 0 || symbols.mostly_differ();
        if (nearly_all(latest.apart + symbols.differing, latest.heard) || other_symbols ||
            departs(antenna, latest, suspecting_deviations) ||
            departs(antenna, peaks, suspecting_deviations)) {
            d_antennas[antenna].agreeing_checks = 0;
            suspect(antenna, sky);
            d_fresh_span_s = other_symbols ? long_span_s : d_fresh_span_s;
            continue;
        }
        learn(antenna, peaks);
        if (with_symbols) {
            note_agreement(antenna, 2 * (peaks.apart + symbols.differing) < peaks.heard);
        }
    }
}

bool alignment_monitor::accounts_for_break()
{
    const sky_logs sky = d_tracked().logs;
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        for (const double span_s : {break_span_s, short_span_s}) {
            const auto peaks = compare_peaks({d_config, sky, antenna, d_reference, span_s});
            if (nearly_all(peaks.apart, peaks.heard) ||
                departs(antenna, peaks, confirming_deviations)) {
                suspect(antenna, sky);
            }
        }
    }
    return busy();
}

bool alignment_monitor::departs(int antenna, const peak_comparison& peaks, double deviations) const
{
    return peaks.delay && std::abs(beyond_usual(antenna, peaks.delay->samples)) >
                              deviations * peaks.delay->deviation_samples;
}

/*! Zero for a delay that is not worth removing. */
double alignment_monitor::beyond_usual(int antenna, double delay_samples) const
{
    const antenna_state& own = d_antennas[antenna];
    const antenna_state& other = d_antennas[d_reference];
    double least = least_offset_samples;
    if (own.usual_samples && other.usual_samples) {
        delay_samples -= *own.usual_samples - *other.usual_samples;
    } else if (own.unreported_samples == other.unreported_samples) {
        least = std::max(least, usual_difference_s * d_config.sample_rate_hz);
    }
    return std::abs(delay_samples) < least ? 0 : delay_samples;
}

int alignment_monitor::whole_offset(int antenna, double delay_samples) const
{
    return static_cast<int>(std::lround(beyond_usual(antenna, delay_samples)));
}

void alignment_monitor::learn(int antenna, const peak_comparison& peaks)
{
    if (!peaks.delay || whole_offset(antenna, peaks.delay->samples) != 0) {
        return;
    }
    auto& own = d_antennas[antenna].usual_samples;
    auto& other = d_antennas[d_reference].usual_samples;
    const double other_samples = other.value_or(own ? *own - peaks.delay->samples : 0);
    const double measured = other_samples + peaks.delay->samples;
    other = other_samples;
    own = own ? *own + (measured - *own) / usual_memory_frames : measured;
}

void alignment_monitor::note_agreement(int antenna, bool agrees)
{
    antenna_state& own = d_antennas[antenna];
    own.agreeing_checks = agrees ? std::min(own.agreeing_checks + 1, checks_to_agree) : 0;
    if (own.agreeing_checks == checks_to_agree) {
        own.foreign = false;
        own.retry_s = 0;
        own.retry_sample = 0;
    }
}

void alignment_monitor::suspect(int antenna, const sky_logs& sky)
{
    if (!is_compared(antenna)) {
        return;
    }
    const bool routine = d_antennas[antenna].retry_s > 0;
    if (d_stage != stage::watching) {
        d_routine = d_routine && routine;
        return;
    }
    d_routine = routine;
    d_corrections = 0;
    d_fresh_span_s = first_span_s;
    d_fresh_sample = d_now_sample;
    d_stage = stage::collecting;
    // Soon the code loops will have moved, and no longer show which antenna has.
    double nearest_chips = 1;
    d_unmoved = 0;
    for (int other = 0; other < d_config.antenna_count; ++other) {
        const int against = other == d_reference ? antenna : d_reference;
        const double chips =
            compare_peaks({d_config, sky, other, against, short_span_s}).distance_chips;
        if (d_antennas[other].usual_samples && chips < nearest_chips) {
            nearest_chips = chips;
            d_unmoved = other;
        }
    }
}

void alignment_monitor::measure()
{
    tracked_sky sky = d_tracked();
    choose_reference(sky.logs);
    const double period_samples =
        d_config.epoch_samples() /
        code_rate_ratio(d_config, sky.peaks.empty() ? 0 : sky.peaks[0].doppler_hz);
    std::vector<int> searched;
    d_offsets = {};
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        if (!is_compared(antenna)) {
            continue;
        }
        const antenna_pair pair{d_config, sky.logs, antenna, d_reference, d_fresh_span_s};
        const auto peaks = compare_peaks(pair);
        const auto symbols = d_symbols[antenna] = compare_symbols(pair);
        const int unexplained = peaks.apart + (symbols.lag_epochs == 0 ? symbols.differing : 0);
        d_offsets[antenna] = static_cast<int>(std::lround(symbols.lag_epochs * period_samples));
        if (2 * unexplained > peaks.heard || (symbols.lag_epochs == 0 && symbols.mostly_differ()) ||
            (peaks.delay &&
             std::abs(peaks.delay->samples) > linear_chips * d_config.samples_per_chip())) {
            searched.push_back(antenna);
        } else if (peaks.delay && departs(antenna, peaks, confirming_deviations)) {
            d_offsets[antenna] += whole_offset(antenna, peaks.delay->samples);
        }
    }
    auto builder = std::exchange(d_snapshot, std::nullopt);
    if (searched.empty() || !builder) {
        correct();
        return;
    }
    searched.push_back(d_reference);
    d_stage = stage::searching;
    d_search = std::async(
        std::launch::async,
        [&config = d_config, points = builder->take(), searched, tracked = std::move(sky.peaks)] {
            antenna_peaks found;
            for (const int antenna : searched) {
                found[antenna] = search_antenna(config, points, antenna, tracked);
            }
            return found;
        });
}

void alignment_monitor::finish_search()
{
    const antenna_peaks found = d_search.get();
    const auto& reference = found[d_reference];
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        const auto& peaks = found[antenna];
        if (antenna == d_reference || !peaks || !reference) {
            continue;
        }
        const sky_match match = match_skies(d_config, *peaks, *reference);
        d_offsets[antenna] += match.delay_samples ? whole_offset(antenna, *match.delay_samples) : 0;
        if (d_offsets[antenna] != 0) {
            d_antennas[antenna].foreign = false;
            continue;
        }
        const bool other_bits = d_symbols[antenna].mostly_differ();
        const bool other_sky = match.heard >= 2 && 2 * match.near <= match.heard;
        d_antennas[antenna].foreign = d_antennas[antenna].foreign || other_bits || other_sky;
        set_aside(antenna);
    }
    correct();
}

void alignment_monitor::set_aside(int antenna)
{
    antenna_state& own = d_antennas[antenna];
    own.retry_s = std::clamp(2 * own.retry_s, first_retry_s, last_retry_s);
    own.retry_sample = d_now_sample + std::llround(own.retry_s * d_config.sample_rate_hz);
    own.agreeing_checks = 0;
}

/*! The offset of the largest group of antennas, against which the others are said to be off. */
int alignment_monitor::unmoved_offset() const
{
    int most = 0;
    int chosen = 0;
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        int votes = antenna == d_unmoved ? 1 : 0;
        for (int other = 0; other < d_config.antenna_count; ++other) {
            const bool matched = other == d_reference || is_compared(other);
            votes += matched && d_offsets[other] == d_offsets[antenna] ? 2 : 0;
        }
        if (votes > most) {
            most = votes;
            chosen = d_offsets[antenna];
        }
    }
    return chosen;
}

void alignment_monitor::correct()
{
    d_stage = stage::watching;
    if (d_offsets == sample_counts{}) {
        return;
    }
    const int antennas = d_config.antenna_count;
    const int unmoved = unmoved_offset();
    sample_counts offsets{};
    sample_counts delays{};
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const bool matched = antenna == d_reference || is_compared(antenna);
        offsets[antenna] = matched ? d_offsets[antenna] - unmoved : 0;
        delays[antenna] = d_antennas[antenna].delay_samples - offsets[antenna];
    }
    const auto [shortest, longest] = std::minmax_element(delays.begin(), delays.begin() + antennas);
    const int common = *shortest;
    if (++d_corrections > most_corrections ||
        *longest - common > longest_delay_s * d_config.sample_rate_hz) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            d_antennas[antenna].unreported_samples = 0;
            if (d_offsets[antenna] != 0) {
                d_antennas[antenna].foreign = true;
                set_aside(antenna);
            }
        }
        return;
    }
    for (int antenna = 0; antenna < antennas; ++antenna) {
        antenna_state& own = d_antennas[antenna];
        delays[antenna] -= common;
        d_shifts[antenna] = delays[antenna] - std::exchange(own.delay_samples, delays[antenna]);
        own.unreported_samples += offsets[antenna];
    }
    // A slice that the delay lines cannot have begun, however the threads are scheduled.
    const int64_t slice_samples = frame_layout(d_config).slice_samples;
    d_shift_sample =
        ((d_read_sample + d_lines->lead_samples()) / slice_samples + spare_slices) * slice_samples;
    d_lines->set_delays(d_shift_sample, delays);
    d_routine = false;
    // Whole code periods may be left, and those take some data bits to show.
    d_fresh_span_s = long_span_s;
    d_stage = stage::shifting;
}

std::optional<sample_counts> alignment_monitor::shifts_at(int64_t sample)
{
    if (d_stage != stage::shifting || sample < d_shift_sample) {
        return std::nullopt;
    }
    d_stage = stage::collecting;
    d_fresh_sample = sample + *std::max_element(d_shifts.begin(), d_shifts.end());
    return d_shifts;
}

void alignment_monitor::report(frame_header& header)
{
    header.flags |= std::exchange(d_flagged, false) || busy() ? frame_unaligned : 0U;
    header.flags |= busy() && d_corrections > 0 ? frame_shifting : 0U;
    const bool settled = !busy() || (header.flags & frame_last) != 0;
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        antenna_state& own = d_antennas[antenna];
        header.flags |= own.foreign ? frame_no_array | frame_unaligned : 0U;
        // A frame has room for one offset; another waits for the next frame.
        if (settled && own.unreported_samples != 0 &&
            (header.offset_samples == 0 || header.offset_samples == own.unreported_samples)) {
            header.flags |= frame_realigned << antenna;
            header.offset_samples = std::exchange(own.unreported_samples, 0);
        }
    }
}

} // namespace gr::gnss_integrity::dsp
