#include "dsp/tracking/family_tracker.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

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

family_tracker::family_tracker(const receiver_config& config,
                               const sample_window& window,
                               bool live,
                               std::function<bool()> stop_requested)
    : d_config(config), d_window(window), d_layout(config), d_correlator(config),
      d_slots(config.slot_count), d_search(
                                      config,
                                      live,
                                      [this](int64_t sample) { return tracked(sample); },
                                      std::move(stop_requested)),
      d_frame(d_layout.item_bytes), d_spare_taps(config.antenna_count * config.tap_count()),
      d_continuity(config)
{
}

int family_tracker::history_samples(const receiver_config& config)
{
    const correlator kernel(config);
    return static_cast<int>(1.01 * config.epoch_samples() + config.samples_per_chip()) +
           kernel.lead_samples() + kernel.trail_samples() + 4;
}

bool family_tracker::start_from(const snapshot& points)
{
    const auto sky = d_search.survey_now(points);
    adopt(sky.peaks, 0, 0);
    return sky.vanished;
}

void family_tracker::set_noise(const antenna_matrix& prompt_noise)
{
    d_noise.emplace(prompt_noise, d_config.antenna_count);
    for (slot& place : d_slots) {
        if (place.tracker) {
            place.tracker->set_noise(*d_noise);
        }
    }
}

void family_tracker::adopt(const std::vector<peak>& peaks,
                           int64_t found_sample,
                           int64_t from_sample)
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

void family_tracker::release(slot& place)
{
    const peak last = place.tracker->as_peak(d_window.end_sample());
    if (!place.tracker->lock().doubtful()) {
        d_search.expect(last.prn, last.doppler_hz, d_window.end_sample());
    }
    place = {};
}

std::vector<peak> family_tracker::tracked(int64_t at_sample) const
{
    std::vector<peak> peaks;
    for (const slot& place : d_slots) {
        if (place.is_trusted()) {
            peaks.push_back(place.tracker->as_peak(at_sample));
        }
    }
    return peaks;
}

alignment_monitor::tracked_sky family_tracker::sky_for_alignment() const
{
    alignment_monitor::tracked_sky sky{{}, tracked(d_window.end_sample())};
    for (const slot& place : d_slots) {
        if (place.is_trusted()) {
            sky.logs.push_back(&place.tracker->antennas());
        }
    }
    return sky;
}

search_aid family_tracker::as_aid() const
{
    search_aid aid;
    aid.ready = d_search.has_surveyed();
    for (const peak& signal : tracked(d_window.end_sample())) {
        aid.prns.push_back(signal.prn);
        aid.doppler_shares.push_back(signal.doppler_hz / d_config.carrier_hz);
    }
    return aid;
}

void family_tracker::ride_out(const slice& samples)
{
    const double lost_s = samples.lost_samples / d_config.sample_rate_hz;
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

void family_tracker::realign(const sample_counts& shifts, int64_t now_sample)
{
    d_search.suspend_sweep(now_sample);
    const int filling_samples = *std::max_element(shifts.begin(), shifts.end());
    for (slot& place : d_slots) {
        if (place.tracker) {
            place.tracker->realign(shifts);
            place.tracker->coast_to(now_sample + filling_samples);
        }
    }
}

void family_tracker::run_epochs(int64_t blanked_until)
{
    auto* const statuses = reinterpret_cast<slot_status*>(&d_frame[d_layout.slots_offset]);
    auto* const taps = reinterpret_cast<cfloat*>(&d_frame[d_layout.taps_offset]);
    const int64_t usable_end = d_window.end_sample() - d_correlator.trail_samples();
    for (std::size_t index = 0; index < d_slots.size(); ++index) {
        slot& place = d_slots[index];
        while (place.tracker && place.tracker->epoch_end() <= usable_end) {
            // An epoch with blanked samples keeps its place in the frame, and is not valid.
            if (place.tracker->epoch_start() < blanked_until) {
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

continuity_monitor::finding family_tracker::check_continuity(const slice& samples, bool aligning)
{
    d_epoch_logs.clear();
    for (slot& place : d_slots) {
        if (place.tracker && (aligning || !place.is_trusted())) {
            place.tracker->forget_epochs();
        } else if (place.tracker && !place.tracker->lock().doubtful()) {
            d_epoch_logs.push_back(&place.tracker->epochs());
        }
    }
    follow_oscillator();
    return d_continuity.add(samples, d_epoch_logs);
}

void family_tracker::search(const slice& samples)
{
    release_unrecovered();
    const auto finds = d_search.step(samples);
    adopt(finds.peaks, finds.at_sample, d_window.end_sample());
}

void family_tracker::follow_oscillator()
{
    d_oscillator.add(d_epoch_logs);
    for (slot& place : d_slots) {
        if (place.tracker) {
            place.tracker->set_phase_diffusion(d_oscillator.phase_diffusion());
        }
    }
}

/*! A channel may now hold a cross-correlation peak or a false lock, so a search decides. */
void family_tracker::handle_break(continuity_monitor::finding found)
{
    const int64_t now_sample = d_window.end_sample();
    d_vanished = true;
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

void family_tracker::release_unrecovered()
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

void family_tracker::end_frame(frame_header header,
                               const std::optional<antenna_matrix>& prompt_noise)
{
    if (prompt_noise) {
        d_noise.emplace(*prompt_noise, d_config.antenna_count);
    }
    const bool last = (header.flags & frame_last) != 0;
    header.flags |= std::exchange(d_vanished, false) ? frame_vanished : 0U;
    std::memcpy(d_frame.data(), &header, sizeof(header));

    auto* status = reinterpret_cast<slot_status*>(&d_frame[d_layout.slots_offset]);
    std::byte* observables = &d_frame[d_layout.observables_offset];
    const double end_s = header.time_s + header.duration_s + header.lost_s;
    for (slot& place : d_slots) {
        const uint32_t valid_epochs = std::exchange(*status, {}).valid_epochs;
        if (place.tracker) {
            // The short last frame is too little to judge the lock by.
            if (!last || place.epochs_in_frame > d_layout.epochs / 2 ||
                !place.tracker->lock().confirmed()) {
                place.tracker->end_frame();
            }
            if (prompt_noise) {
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
    d_frame_start = d_window.end_sample();
}

} // namespace gr::gnss_integrity::dsp
