#include "dsp/tracking/sky_tracker.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// A retune's tag can precede the first retuned sample by a few buffers.
constexpr double retune_settling_s = 0.3;
// The other band's sky is taken from this long ago, so that the two seldom wait for each other.
constexpr double handover_lag_s = 0.2;

int longest_history(const std::vector<receiver_config>& families)
{
    int samples = 0;
    for (const receiver_config& config : families) {
        samples = std::max(samples, family_tracker::history_samples(config));
    }
    return samples;
}

} // namespace

sky_tracker::sky_tracker(std::vector<receiver_config> families,
                         bool live,
                         std::function<bool()> stop_requested,
                         bank_links links)
    : d_configs(std::move(families)), d_slice_samples(frame_layout(d_configs[0]).slice_samples),
      d_live(live), d_stop_requested(std::move(stop_requested)), d_links(std::move(links)),
      d_window(d_configs[0], longest_history(d_configs)), d_meter(d_configs)
{
    for (const receiver_config& config : d_configs) {
        d_families.emplace_back(config, d_window, live, d_stop_requested);
        if (!live) {
            d_first_snapshots.emplace_back(config, 0);
        }
    }
    if (d_links.lines) {
        d_alignment.emplace(d_configs[0], live, d_links.lines, [this] {
            return d_families[0].sky_for_alignment();
        });
    }
    for (std::size_t family = 0; live && family < d_families.size(); ++family) {
        aid(family);
    }
}

void sky_tracker::add(const slice& samples)
{
    if (d_alignment) {
        d_alignment->set_read_sample(samples.first_sample + samples.count);
    }
    if (d_first_snapshots.empty()) {
        track(samples);
        return;
    }
    bool complete = true;
    for (snapshot_builder& builder : d_first_snapshots) {
        builder.add(samples);
        complete = complete && builder.complete();
    }
    d_held_slices.push_back(samples);
    if (complete) {
        start_from_held_slices();
    }
}

void sky_tracker::finish()
{
    start_from_held_slices();
    end_frame(true);
    if (d_links.to_other_band) {
        d_links.to_other_band->close();
    }
}

void sky_tracker::cancel_search()
{
    for (family_tracker& family : d_families) {
        family.searcher().cancel();
    }
    if (d_links.to_other_band) {
        d_links.to_other_band->close();
    }
}

void sky_tracker::start_from_held_slices()
{
    std::vector<family_tracker*> interrupted;
    auto builders = std::exchange(d_first_snapshots, {});
    for (std::size_t family = 0; family < builders.size(); ++family) {
        aid(family);
        if (d_families[family].start_from(builders[family].take())) {
            interrupted.push_back(&d_families[family]);
        }
        if (family == 0 && d_links.to_other_band) {
            d_links.to_other_band->publish(0, d_families[0].as_aid());
        }
    }
    for (const slice& samples : std::exchange(d_held_slices, {})) {
        track(samples);
    }
    for (family_tracker* family : interrupted) {
        d_header.flags |= frame_vanished;
        // Part of a snapshot shows only the strong satellites.
        family->searcher().survey_again();
    }
}

void sky_tracker::aid(std::size_t family)
{
    background_search& search = d_families[family].searcher();
    if (family > 0) {
        search_aid dopplers = d_families[0].as_aid();
        dopplers.prns.clear();
        search.set_aid(std::move(dopplers), d_window.end_sample());
    } else if (d_links.from_other_band) {
        const auto give_up = [&] { return d_live || (d_stop_requested && d_stop_requested()); };
        search.set_aid(d_links.from_other_band->at(time_s() - handover_lag_s, give_up),
                       d_window.end_sample());
    }
}

void sky_tracker::track(const slice& samples)
{
    d_window.append(samples);
    d_meter.add(samples);
    d_blanked_until = samples.blanked ? d_window.end_sample() : d_blanked_until;
    note_interruptions(samples);
    const auto shifts = d_alignment ? d_alignment->shifts_at(samples.first_sample) : std::nullopt;
    for (std::size_t index = 0; index < d_families.size(); ++index) {
        family_tracker& family = d_families[index];
        if (!family.has_noise() && d_meter.has_measurement()) {
            family.set_noise(d_meter.prompt_noise(index));
        }
        family.ride_out(samples);
        if (shifts) {
            family.realign(*shifts, samples.first_sample);
        }
        family.run_epochs(d_blanked_until);
    }
    check_continuity(samples);
    for (family_tracker& family : d_families) {
        family.search(samples);
    }
    if (samples.count == d_slice_samples && ++d_frame_slices == slices_per_frame) {
        end_frame(false);
    }
}

void sky_tracker::note_interruptions(const slice& samples)
{
    const double rate_hz = d_configs[0].sample_rate_hz;
    d_header.flags |= samples.flags;
    d_header.lost_s += std::max(samples.lost_samples / rate_hz, 0.0);
    if ((samples.flags & frame_retuned) != 0) {
        d_settled_sample = samples.first_sample + std::llround(retune_settling_s * rate_hz);
    }
    if (samples.first_sample < d_settled_sample) {
        d_header.flags |= frame_retuned;
    }
}

void sky_tracker::check_continuity(const slice& samples)
{
    const bool aligning = d_alignment && d_alignment->busy();
    for (family_tracker& family : d_families) {
        const auto found = family.check_continuity(samples, aligning);
        if (found != continuity_monitor::finding::none &&
            !(d_alignment && d_alignment->accounts_for_break())) {
            family.handle_break(found);
        }
    }
    if (!d_alignment) {
        return;
    }
    d_alignment->add(samples, d_families[0].level_is_steady());
    if (!aligning && d_alignment->busy()) {
        for (family_tracker& family : d_families) {
            family.searcher().suspend_sweep(d_window.end_sample());
        }
    }
}

void sky_tracker::end_frame(bool last)
{
    const double rate_hz = d_configs[0].sample_rate_hz;
    d_header.time_s = d_frame_start / rate_hz + d_lost_s;
    d_header.duration_s = (d_window.end_sample() - d_frame_start) / rate_hz;
    d_header.start_utc_s = d_start_utc_s;
    d_header.flags |= d_lasting_flags | (last ? frame_last : 0U);
    if (d_alignment) {
        d_alignment->report(d_header);
    }
    for (std::size_t index = 0; index < d_families.size(); ++index) {
        d_meter.report(index, d_header, d_families[index].spectrum());
        d_families[index].end_frame(
            d_header,
            d_meter.has_measurement() ? std::optional(d_meter.prompt_noise(index)) : std::nullopt);
        if (!last) {
            aid(index);
        }
    }
    if (d_links.to_other_band) {
        d_links.to_other_band->publish(time_s(), d_families[0].as_aid());
    }
    d_meter.start_afresh();
    d_lost_s += std::exchange(d_header, {}).lost_s;
    d_frame_start = d_window.end_sample();
    d_frame_slices = 0;
}

} // namespace gr::gnss_integrity::dsp
