#include "dsp/tracking/sky_tracker.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// A retune's tag can precede the first retuned sample by a few buffers.
constexpr double retune_settling_s = 0.3;
// Beyond this, a vehicle's code phase is better found anew than predicted.
constexpr double longest_coast_s = 1;
// After a break: the time for three searches, and how near a find must be to the old track.
// Chosen; checked by tests/end_to_end/test_stream_faults.py.
constexpr double recovery_s = 0.45;
constexpr double in_place_chips = 0.15;
constexpr double in_place_hz = 30;
// A search may miss a satellite below this.
constexpr double surely_found_dbhz = 35;

bool is_in_place(const receiver_config& config, const peak& tracked, const peak& found)
{
    const double chips = tracked.code_phase_chips - found.code_phase_chips;
    return std::abs(std::remainder(chips, config.code_chips)) < in_place_chips &&
           std::abs(tracked.doppler_hz - found.doppler_hz) < in_place_hz;
}

} // namespace

sky_tracker::sky_tracker(receiver_config config,
                         bool live,
                         std::function<bool()> stop_requested,
                         std::shared_ptr<delay_lines> lines)
    : d_config(std::move(config)), d_layout(d_config), d_correlator(d_config),
      d_window(d_config,
               static_cast<int>(1.01 * d_config.epoch_samples() + d_config.samples_per_chip()) +
                   d_correlator.lead_samples() + d_correlator.trail_samples() + 4),
      d_meter(d_config), d_slots(d_config.slot_count),
      d_search(
          d_config,
          live,
          [this](int64_t sample) { return tracked(sample); },
          std::move(stop_requested)),
      d_frame(d_layout.item_bytes), d_spare_taps(d_config.antenna_count * d_config.tap_count()),
      d_start_utc_s(std::numeric_limits<double>::quiet_NaN()), d_continuity(d_config)
{
    if (lines) {
        d_alignment.emplace(
            d_config, live, std::move(lines), [this] { return sky_for_alignment(); });
    }
    if (!live) {
        d_first_snapshot.emplace(d_config, 0);
    }
}

void sky_tracker::add(const slice& samples)
{
    if (d_alignment) {
        d_alignment->set_read_sample(samples.first_sample + samples.count);
    }
    if (!d_first_snapshot) {
        track(samples);
        return;
    }
    d_first_snapshot->add(samples);
    d_held_slices.push_back(samples);
    if (d_first_snapshot->complete()) {
        start_from_held_slices();
    }
}

void sky_tracker::finish()
{
    start_from_held_slices();
    end_frame(true);
}

void sky_tracker::start_from_held_slices()
{
    if (!d_first_snapshot) {
        return;
    }
    const auto sky = d_search.survey_now(d_first_snapshot->take());
    adopt(sky.peaks, 0, 0);
    d_first_snapshot.reset();
    for (const slice& samples : std::exchange(d_held_slices, {})) {
        track(samples);
    }
    if (sky.vanished) {
        d_header.flags |= frame_vanished;
        // Part of a snapshot shows only the strong satellites.
        d_search.survey_again();
    }
}

void sky_tracker::adopt(const std::vector<peak>& peaks, int64_t found_sample, int64_t from_sample)
{
    for (const peak& found : peaks) {
        const auto holds_it = [&](const slot& place) {
            return place.tracker && place.tracker->as_peak(from_sample).prn == found.prn;
        };
        const auto holder = std::find_if(d_slots.begin(), d_slots.end(), holds_it);
        if (holder != d_slots.end()) {
            if (holder->is_trusted() ||
                (holder->tracker->lock().present() &&
                 is_in_place(d_config, holder->tracker->as_peak(found_sample), found))) {
                holder->snr_before_break.reset();
                continue;
            }
            release(*holder);
        }
        const auto free = std::find_if(
            d_slots.begin(), d_slots.end(), [](const slot& place) { return !place.tracker; });
        if (free != d_slots.end()) {
            free->tracker = std::make_unique<channel>(
                d_config, found, found_sample, from_sample, d_next_track++);
            if (d_noise) {
                free->tracker->set_noise(*d_noise);
            }
        }
    }
}

void sky_tracker::release(slot& place)
{
    const peak last = place.tracker->as_peak(d_window.end_sample());
    if (!place.tracker->lock().doubtful()) {
        d_search.expect(last.prn, last.doppler_hz, d_window.end_sample());
    }
    place = {};
}

std::vector<peak> sky_tracker::tracked(int64_t at_sample) const
{
    std::vector<peak> peaks;
    for (const slot& place : d_slots) {
        if (place.is_trusted()) {
            peaks.push_back(place.tracker->as_peak(at_sample));
        }
    }
    return peaks;
}

alignment_monitor::tracked_sky sky_tracker::sky_for_alignment() const
{
    alignment_monitor::tracked_sky sky{{}, tracked(d_window.end_sample())};
    for (const slot& place : d_slots) {
        if (place.is_trusted()) {
            sky.logs.push_back(&place.tracker->antennas());
        }
    }
    return sky;
}

void sky_tracker::track(const slice& samples)
{
    d_window.append(samples);
    d_meter.add(samples);
    d_blanked_until = samples.blanked ? d_window.end_sample() : d_blanked_until;
    if (!d_noise && d_meter.has_measurement()) {
        d_noise.emplace(d_meter.prompt_noise(), d_config.antenna_count);
        for (slot& place : d_slots) {
            if (place.tracker) {
                place.tracker->set_noise(*d_noise);
            }
        }
    }
    handle_interruptions(samples);
    realign(samples);
    run_epochs();
    check_continuity(samples);
    release_unrecovered();
    const auto finds = d_search.step(samples);
    adopt(finds.peaks, finds.at_sample, d_window.end_sample());
    if (samples.count == d_layout.slice_samples && ++d_frame_slices == slices_per_frame) {
        end_frame(false);
    }
}

void sky_tracker::handle_interruptions(const slice& samples)
{
    const double lost_s = samples.lost_samples / d_config.sample_rate_hz;
    d_header.flags |= samples.flags;
    d_header.lost_s += std::max(lost_s, 0.0);
    if ((samples.flags & frame_retuned) != 0) {
        d_settled_sample =
            samples.first_sample + std::llround(retune_settling_s * d_config.sample_rate_hz);
    }
    if (samples.first_sample < d_settled_sample) {
        d_header.flags |= frame_retuned;
    }
    if ((samples.flags & (frame_gap | frame_unusable)) == 0 && d_noise) {
        return;
    }
    for (slot& place : d_slots) {
        if (place.tracker && (lost_s < 0 || lost_s > longest_coast_s)) {
            release(place);
        } else if (place.tracker) {
            place.tracker->skip(samples.lost_samples);
            place.tracker->coast_to(d_window.end_sample());
        }
    }
}

void sky_tracker::realign(const slice& samples)
{
    const auto shifts = d_alignment ? d_alignment->shifts_at(samples.first_sample) : std::nullopt;
    if (!shifts) {
        return;
    }
    d_search.suspend_sweep(samples.first_sample);
    const int filling_samples = *std::max_element(shifts->begin(), shifts->end());
    for (slot& place : d_slots) {
        if (place.tracker) {
            place.tracker->realign(*shifts);
            place.tracker->coast_to(samples.first_sample + filling_samples);
        }
    }
}

void sky_tracker::run_epochs()
{
    auto* const statuses = reinterpret_cast<slot_status*>(&d_frame[d_layout.slots_offset]);
    auto* const taps = reinterpret_cast<cfloat*>(&d_frame[d_layout.taps_offset]);
    const int64_t usable_end = d_window.end_sample() - d_correlator.trail_samples();
    for (std::size_t index = 0; index < d_slots.size(); ++index) {
        slot& place = d_slots[index];
        while (place.tracker && place.tracker->epoch_end() <= usable_end) {
            // An epoch with blanked samples keeps its place in the frame, and is not valid.
            if (place.tracker->epoch_start() < d_blanked_until) {
                place.tracker->coast_to(place.tracker->epoch_start() + 1);
                ++place.epochs_in_frame;
                continue;
            }
            // Doppler now and then fits one epoch more into a frame; only the loops see it.
            cfloat* destination = d_spare_taps.data();
            if (place.epochs_in_frame < d_layout.epochs) {
                destination =
                    taps + (index * d_layout.epochs + place.epochs_in_frame) * d_spare_taps.size();
                statuses[index].valid_epochs |= 1U << place.epochs_in_frame++;
            }
            place.tracker->track_epoch(d_correlator, d_window, destination);
        }
    }
}

void sky_tracker::check_continuity(const slice& samples)
{
    const bool aligning = d_alignment && d_alignment->busy();
    d_epoch_logs.clear();
    for (slot& place : d_slots) {
        if (place.tracker && (aligning || !place.is_trusted())) {
            place.tracker->forget_epochs();
        } else if (place.tracker && !place.tracker->lock().doubtful()) {
            d_epoch_logs.push_back(&place.tracker->epochs());
        }
    }
    follow_oscillator();
    const auto found = d_continuity.add(samples, d_epoch_logs);
    if (found != continuity_monitor::finding::none &&
        !(d_alignment && d_alignment->accounts_for_break())) {
        handle_break(found);
    }
    if (d_alignment) {
        d_alignment->add(samples, d_continuity.level_is_steady());
        if (!aligning && d_alignment->busy()) {
            d_search.suspend_sweep(d_window.end_sample());
        }
    }
}

void sky_tracker::follow_oscillator()
{
    d_oscillator.add(d_epoch_logs);
    for (slot& place : d_slots) {
        if (place.tracker) {
            place.tracker->set_phase_diffusion(d_oscillator.phase_diffusion());
        }
    }
}

/*! A channel may now hold a cross-correlation peak or a false lock, so a search decides. */
void sky_tracker::handle_break(continuity_monitor::finding found)
{
    const int64_t now_sample = d_window.end_sample();
    d_header.flags |= frame_vanished;
    d_search.suspend_sweep(now_sample);
    d_recovery_sample = now_sample + std::llround(recovery_s * d_config.sample_rate_hz);
    for (slot& place : d_slots) {
        if (place.tracker && found == continuity_monitor::finding::slipped) {
            release(place);
        } else if (place.is_trusted()) {
            const peak last = place.tracker->as_peak(now_sample);
            place.snr_before_break = place.tracker->lock().snr();
            d_search.expect(last.prn, last.doppler_hz, now_sample);
        }
    }
}

void sky_tracker::release_unrecovered()
{
    if (!d_recovery_sample || d_window.end_sample() < *d_recovery_sample) {
        return;
    }
    d_recovery_sample.reset();
    for (slot& place : d_slots) {
        const auto before = std::exchange(place.snr_before_break, std::nullopt);
        if (before && (place.tracker->lock().snr() < *before / 2 ||
                       place.tracker->as_peak(d_frame_start).cn0_dbhz > surely_found_dbhz)) {
            release(place);
        }
    }
}

void sky_tracker::end_frame(bool last)
{
    const bool measured = d_meter.has_measurement();
    if (measured) {
        d_noise.emplace(d_meter.prompt_noise(), d_config.antenna_count);
    }
    d_meter.report(d_header, reinterpret_cast<float*>(&d_frame[d_layout.spectrum_offset]));
    d_header.time_s = d_frame_start / d_config.sample_rate_hz + d_lost_s;
    d_header.duration_s = (d_window.end_sample() - d_frame_start) / d_config.sample_rate_hz;
    d_header.start_utc_s = d_start_utc_s;
    d_header.flags |= d_lasting_flags | (last ? frame_last : 0U);
    if (d_alignment) {
        d_alignment->report(d_header);
    }
    std::memcpy(d_frame.data(), &d_header, sizeof(d_header));

    auto* status = reinterpret_cast<slot_status*>(&d_frame[d_layout.slots_offset]);
    std::byte* observables = &d_frame[d_layout.observables_offset];
    const double end_s = d_header.time_s + d_header.duration_s + d_header.lost_s;
    for (slot& place : d_slots) {
        const uint32_t valid_epochs = std::exchange(*status, {}).valid_epochs;
        if (place.tracker) {
            // The short last frame is too little to judge the lock by.
            if (!last || place.epochs_in_frame > d_layout.epochs / 2 ||
                !place.tracker->lock().confirmed()) {
                place.tracker->end_frame();
            }
            if (measured) {
                place.tracker->set_noise(*d_noise);
            }
            if (place.tracker->lock().lost() || place.tracker->in_false_lock()) {
                release(place);
            } else if (place.tracker->lock().confirmed()) {
                *status = place.tracker->status(d_frame_start);
                status->state = place.is_trusted() ? status->state : slot_faded;
                status->valid_epochs = valid_epochs;
                auto observed = place.tracker->observe(d_window.end_sample(), end_s);
                observed.arc = status->state == slot_locked ? observed.arc : 0;
                std::memcpy(observables, &observed, sizeof(observed));
            }
        }
        place.epochs_in_frame = 0;
        ++status;
        observables += sizeof(slot_observables);
    }

    frames.push_back(std::exchange(d_frame, frame_bytes(d_layout.item_bytes)));
    d_lost_s += std::exchange(d_header, {}).lost_s;
    d_frame_start = d_window.end_sample();
    d_frame_slices = 0;
}

} // namespace gr::gnss_integrity::dsp
