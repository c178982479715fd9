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

noise_meter::noise_meter(const receiver_config& config)
    : d_antennas(config.antenna_count), d_bins(config.replica_spectrum.size()),
      d_epoch_samples(config.epoch_samples()), d_fft(d_bins, fft::forward), d_window(d_bins),
      d_replica_amplitude(d_bins), d_weighted(d_antennas, volk::vector<cfloat>(d_bins)),
      d_spectra(d_antennas, volk::vector<float>(d_bins))
{
    // A Hann window of unit energy: a bin then reads the variance of white noise.
    const double scale = std::sqrt(8.0 / (3 * d_bins));
    for (int bin = 0; bin < d_bins; ++bin) {
        d_window[bin] = scale * std::pow(std::sin(pi * (bin + 0.5) / d_bins), 2);
        d_replica_amplitude[bin] = std::sqrt(config.replica_spectrum[bin]);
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
        volk_32fc_32f_multiply_32fc(
            d_weighted[antenna].data(), d_fft.output.data(), d_replica_amplitude.data(), d_bins);
        for (int other = 0; other <= antenna; ++other) {
            d_covariance[antenna][other] += kernels::conjugate_dot(
                d_weighted[antenna].data(), d_weighted[other].data(), d_bins);
            d_covariance[other][antenna] = std::conj(d_covariance[antenna][other]);
        }
    }
    ++d_segments;
}

antenna_matrix noise_meter::prompt_noise() const
{
    antenna_matrix noise = d_covariance;
    for (auto& row : noise) {
        for (cdouble& value : row) {
            value /= d_epoch_samples * std::max(d_segments, 1);
        }
    }
    return noise;
}

void noise_meter::report(frame_header& header, float* spectrum)
{
    const antenna_matrix noise = prompt_noise();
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
        std::fill(d_spectra[antenna].begin(), d_spectra[antenna].end(), 0.0F);
    }
    d_segments = d_samples = 0;
    d_covariance = {};
    d_energy = d_clipped = {};
}

} // namespace gr::gnss_integrity::dsp
