#include "dsp/excision/tone_filter.h"

#include "dsp/math/complex_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// Chosen: one probe an interval costs next to nothing. A rise in power brings it forward.
constexpr int slices_between_probes = 100;
constexpr int fewest_slices_between_probes = 10;
constexpr float notable_rise = 1.2F;
// Chosen: over what the strongest line of a code reaches with no noise at all, and under a line
// of a comb of 100 that is as strong as the noise.
constexpr float probed_line_over_median = 14;
// Half a decibel. The spurs of the real recordings cost half of that.
constexpr float notable_line_power = 0.12F;
// Long enough to probe each of eight antennas twice.
constexpr int remembered_slices = 1700;
// Chosen: 128 kHz, in which a front end is flat and even a strong tone's skirts are a minority.
constexpr int band_bins = 256;
constexpr int median_stride = 5;
constexpr float least_probed_weight = 0.003F;
// Derived: noise passes each of these limits in about one bin of 100,000. The first takes a tone
// as it hops in; the second takes the weak lines that last.
constexpr float passing_line_over_median = 17;
constexpr float lasting_line_over_median = 3.8F;
constexpr float mean_step = 0.125F;
constexpr float noise_over_median = 1.44F;

float band_median(const std::vector<float>& power, int first, int bins, int stride)
{
    // The last band reaches back, so that it is as wide as the others.
    const int end = std::min(first + bins, static_cast<int>(power.size()));
    std::vector<float> some;
    some.reserve(bins / stride + 1);
    for (int bin = std::max(end - bins, 0); bin < end; bin += stride) {
        some.push_back(power[bin]);
    }
    return upper_median(some);
}

} // namespace

tone_filter::tone_filter(const receiver_config& config, sink output)
    : d_output(std::move(output)), d_slice_samples(frame_layout(config).slice_samples),
      d_probe(d_slice_samples), d_probe_weights(replica_weights(config, d_probe.bins())),
      d_weights(replica_weights(config, quick_fft_size(2 * d_slice_samples)))
{
}

void tone_filter::add(const slice& samples)
{
    probe(samples);
    const bool wanted = d_slices++ < d_lines_until;
    if (wanted && d_filtering) {
        filter(samples);
    } else if (wanted) {
        start(samples);
    } else {
        if (std::exchange(d_filtering, false)) {
            d_output(d_held);
        }
        d_output(samples);
    }
}

void tone_filter::finish()
{
    // Like the first slice, the last lacks one of its two transforms.
    if (std::exchange(d_filtering, false)) {
        d_held.blank();
        d_output(d_held);
    }
}

void tone_filter::probe(const slice& samples)
{
    const float energy = std::accumulate(samples.energy.begin(), samples.energy.end(), 0.0F);
    const int wait = energy > notable_rise * d_probed_energy ? fewest_slices_between_probes
                                                             : slices_between_probes;
    if ((d_probes > 0 && d_slices - d_probed_slice < wait) || samples.blanked ||
        samples.count < d_slice_samples || (samples.flags & frame_unusable) != 0) {
        return;
    }
    d_probed_slice = d_slices;
    // A tone that began within this slice may be too smeared to show, so a rise is probed twice.
    d_probed_energy = wait == fewest_slices_between_probes && d_probes > 0
                          ? std::max(d_probed_energy, energy / 2)
                          : energy;
    const auto& power = d_probe.of(samples.antennas[d_probes++ % samples.antennas.size()].data());
    float lines = 0;
    float rest = 0;
    constexpr int bins = band_bins / 2;
    for (int first = 0; first < d_probe.bins(); first += bins) {
        const int end = std::min(first + bins, d_probe.bins());
        if (std::max(d_probe_weights[first], d_probe_weights[end - 1]) < least_probed_weight) {
            continue;
        }
        const float limit = probed_line_over_median * band_median(power, first, bins, 3);
        for (int bin = first; bin < end; ++bin) {
            (power[bin] > limit ? lines : rest) += d_probe_weights[bin] * power[bin];
        }
    }
    if (lines > notable_line_power * rest) {
        d_lines_until = d_slices + remembered_slices;
    }
}

void tone_filter::start(const slice& samples)
{
    const auto bins = static_cast<int>(d_weights.size());
    if (!d_forward) {
        d_forward = std::make_unique<fft>(bins, fft::forward);
        d_inverse = std::make_unique<fft>(bins, fft::inverse);
        d_spectra.assign(samples.antennas.size(), volk::vector<cfloat>(bins));
        // The Vorbis window: its squares overlap to one, and its skirts fall by 18 dB an octave.
        d_window.resize(2 * static_cast<std::size_t>(d_slice_samples));
        for (std::size_t sample = 0; sample < d_window.size(); ++sample) {
            const double sine = std::sin(pi * (sample + 0.5) / d_window.size());
            d_window[sample] = static_cast<float>(std::sin(pi / 2 * sine * sine));
        }
    }
    d_mean_over_median.assign(bins, noise_over_median);
    d_previous = samples.antennas;
    d_held = samples;
    d_held.blank();
    d_filtering = true;
}

void tone_filter::filter(const slice& samples)
{
    transform(samples);
    const bool jammed = choose_bins();
    const float scale = 1.0F / static_cast<float>(d_power.size());
    // Subtracting the lines, and not rebuilding the rest, leaves all else exactly as it was.
    const auto subtract = [&](volk::vector<cfloat>& from, int first) {
        for (int sample = 0; sample < d_slice_samples; ++sample) {
            from[sample] -= d_window[first + sample] * d_inverse->output[first + sample];
        }
    };
    slice next = samples;
    for (std::size_t antenna = 0; antenna < d_spectra.size(); ++antenna) {
        std::fill(d_inverse->input.begin(), d_inverse->input.end(), 0);
        for (const int bin : d_cut_bins) {
            d_inverse->input[bin] = scale * d_spectra[antenna][bin];
        }
        d_inverse->execute();
        subtract(d_held.antennas[antenna], 0);
        subtract(next.antennas[antenna], d_slice_samples);
    }
    if (d_held.blanked) {
        d_held.blank();
    }
    d_held.flags |= jammed ? frame_jammer_removed : 0U;
    d_output(d_held);
    d_held = std::move(next);
}

void tone_filter::transform(const slice& samples)
{
    d_power.assign(d_weights.size(), 0);
    cfloat* const first_half = d_forward->input.data();
    cfloat* const second_half = first_half + d_slice_samples;
    for (std::size_t antenna = 0; antenna < d_spectra.size(); ++antenna) {
        auto& raw = d_previous[antenna];
        volk_32fc_32f_multiply_32fc(first_half, raw.data(), d_window.data(), d_slice_samples);
        raw = samples.antennas[antenna];
        std::fill(raw.begin() + samples.count, raw.end(), 0);
        volk_32fc_32f_multiply_32fc(
            second_half, raw.data(), &d_window[d_slice_samples], d_slice_samples);
        d_forward->execute();
        d_spectra[antenna] = d_forward->output;
        kernels::add_power(
            d_spectra[antenna].data(), static_cast<int>(d_power.size()), d_power.data());
    }
}

bool tone_filter::choose_bins()
{
    d_cut_bins.clear();
    float strongest = 0;
    float rest = 0;
    const auto bins = static_cast<int>(d_power.size());
    for (int first = 0; first < bins; first += band_bins) {
        const float median = band_median(d_power, first, band_bins, median_stride);
        if (!std::isnormal(median)) {
            continue;
        }
        const float scale = 1 / median;
        for (int bin = first; bin < std::min(first + band_bins, bins); ++bin) {
            const float level = d_power[bin] * scale;
            float& mean = d_mean_over_median[bin];
            // Bounded, or a tone that has hopped away would keep its bins for long.
            mean += mean_step * (std::min(level, passing_line_over_median) - mean);
            if (level > passing_line_over_median || mean > lasting_line_over_median) {
                d_cut_bins.push_back(bin);
                strongest = std::max(strongest, d_weights[bin] * d_power[bin]);
            } else {
                rest += d_weights[bin] * d_power[bin];
            }
        }
    }
    return strongest > rest;
}

} // namespace gr::gnss_integrity::dsp
