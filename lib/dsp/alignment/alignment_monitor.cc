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
// Up to here the early and late taps measure a delay to a sample; beyond, a search does.
constexpr double linear_chips = 0.2;
constexpr int most_corrections = 6;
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
      d_antennas(config)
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
        if (power > strongest && !d_antennas.is_set_aside(antenna)) {
            strongest = power;
            d_reference = antenna;
        }
    }
}

bool alignment_monitor::is_compared(int antenna) const
{
    return antenna != d_reference && d_antennas.is_due(antenna, d_now_sample);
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
            d_antennas.note_agreement(antenna, false);
            suspect(antenna, sky);
            d_fresh_span_s = other_symbols ? long_span_s : d_fresh_span_s;
            continue;
        }
        if (peaks.delay) {
            d_antennas.learn(antenna, d_reference, peaks.delay->samples);
        }
        if (with_symbols) {
            d_antennas.note_agreement(antenna, 2 * (peaks.apart + symbols.differing) < peaks.heard);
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
    return peaks.delay &&
           std::abs(d_antennas.beyond_usual(antenna, d_reference, peaks.delay->samples)) >
               deviations * peaks.delay->deviation_samples;
}

int alignment_monitor::whole_offset(int antenna, double delay_samples) const
{
    return static_cast<int>(
        std::lround(d_antennas.beyond_usual(antenna, d_reference, delay_samples)));
}

void alignment_monitor::suspect(int antenna, const sky_logs& sky)
{
    if (!is_compared(antenna)) {
        return;
    }
    const bool routine = d_antennas.is_set_aside(antenna);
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
        if (d_antennas.has_usual_delay(other) && chips < nearest_chips) {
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
        if (d_offsets[antenna] == 0) {
            const bool other_sky = match.heard >= 2 && 2 * match.near <= match.heard;
            d_antennas.set_aside(
                antenna, other_sky || d_symbols[antenna].mostly_differ(), d_now_sample);
        }
    }
    correct();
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
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const bool matched = antenna == d_reference || is_compared(antenna);
        offsets[antenna] = matched ? d_offsets[antenna] - unmoved : 0;
    }
    const sample_counts before = d_antennas.delays();
    if (++d_corrections > most_corrections || !d_antennas.remove(offsets)) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            if (d_offsets[antenna] != 0) {
                d_antennas.set_aside(antenna, true, d_now_sample);
            }
        }
        return;
    }
    const sample_counts delays = d_antennas.delays();
    std::transform(delays.begin(), delays.end(), before.begin(), d_shifts.begin(), std::minus());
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
    d_antennas.report(header, !busy() || (header.flags & frame_last) != 0);
}

} // namespace gr::gnss_integrity::dsp
