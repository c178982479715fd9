#include "dsp/input/noise_meter.h"

#include "dsp/math/complex_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// A quarter of the samples fixes the noise to about 1 % in 100 ms.
constexpr double measured_share = 0.25;

} // namespace

noise_meter::noise_meter(const std::vector<receiver_config>& families)
    : d_antennas(families[0].antenna_count), d_bins(families[0].replica_spectrum.size()),
      d_fft(d_bins, fft::forward), d_window(d_bins),
      d_transforms(d_antennas, volk::vector<cfloat>(d_bins)), d_weighted(d_transforms),
      d_spectra(d_antennas, volk::vector<float>(d_bins))
{
    // A Hann window of unit energy: a bin then reads the variance of white noise.
    const double scale = std::sqrt(8.0 / (3 * d_bins));
    for (int bin = 0; bin < d_bins; ++bin) {
        d_window[bin] = scale * std::pow(std::sin(pi * (bin + 0.5) / d_bins), 2);
    }
    for (const receiver_config& config : families) {
        volk::vector<float> amplitude(d_bins);
        for (int bin = 0; bin < d_bins; ++bin) {
            amplitude[bin] = std::sqrt(config.replica_spectrum[bin]);
        }
        d_families.push_back({config.epoch_samples(), std::move(amplitude)});
    }
}

void noise_meter::add(const slice& samples)
{
    if ((samples.flags & frame_unusable) != 0) {
        return;
    }
    d_samples += samples.count;
    d_dc = samples.dc;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_energy[antenna] += samples.energy[antenna];
        d_clipped[antenna] += samples.clipped[antenna];
    }
    if (samples.count < d_bins || samples.blanked) {
        return;
    }
    const int segments = std::max(1L, std::lround(measured_share * samples.count / d_bins));
    const int spacing = samples.count / segments;
    // The segments slide from slice to slice, so that periodic pulses cannot hide between them.
    const int first = (samples.first_sample / samples.count * 7919) % (spacing - d_bins + 1);
    for (int segment = 0; segment < segments; ++segment) {
        add_segment(samples, first + segment * spacing);
    }
}

void noise_meter::add_segment(const slice& samples, int first)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        volk_32fc_32f_multiply_32fc(
            d_fft.input.data(), samples.antennas[antenna].data() + first, d_window.data(), d_bins);
        d_fft.execute();
        kernels::add_power(d_fft.output.data(), d_bins, d_spectra[antenna].data());
        std::copy(d_fft.output.begin(), d_fft.output.end(), d_transforms[antenna].begin());
    }
    for (weighting& family : d_families) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            volk_32fc_32f_multiply_32fc(d_weighted[antenna].data(),
                                        d_transforms[antenna].data(),
                                        family.replica_amplitude.data(),
                                        d_bins);
            for (int other = 0; other <= antenna; ++other) {
                family.covariance[antenna][other] += kernels::conjugate_dot(
                    d_weighted[antenna].data(), d_weighted[other].data(), d_bins);
                family.covariance[other][antenna] = std::conj(family.covariance[antenna][other]);
            }
        }
    }
    ++d_segments;
}

antenna_matrix noise_meter::prompt_noise(std::size_t family) const
{
    antenna_matrix noise = d_families[family].covariance;
    for (auto& row : noise) {
        for (cdouble& value : row) {
            value /= d_families[family].epoch_samples * std::max(d_segments, 1);
        }
    }
    return noise;
}

void noise_meter::report(std::size_t family, frame_header& header, float* spectrum) const
{
    const antenna_matrix noise = prompt_noise(family);
    const double samples = std::max(d_samples, 1);
    std::fill_n(spectrum, d_bins, 0.0F);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        header.power[antenna] = d_energy[antenna] / samples;
        header.clipped_share[antenna] = d_clipped[antenna] / (2 * samples);
        header.dc[antenna] = d_dc[antenna];
        std::copy(noise[antenna].begin(), noise[antenna].end(), header.prompt_noise[antenna]);
        for (int bin = 0; bin < d_bins; ++bin) {
            spectrum[bin] += d_spectra[antenna][bin] / (std::max(d_segments, 1) * d_antennas);
        }
    }
}

void noise_meter::start_afresh()
{
    for (auto& spectrum : d_spectra) {
        std::fill(spectrum.begin(), spectrum.end(), 0.0F);
    }
    for (weighting& family : d_families) {
        family.covariance = {};
    }
    d_segments = d_samples = 0;
    d_energy = d_clipped = {};
}

} // namespace gr::gnss_integrity::dsp
