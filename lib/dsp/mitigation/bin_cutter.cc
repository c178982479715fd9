#include "dsp/mitigation/bin_cutter.h"

#include "dsp/math/complex_kernels.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::gnss_integrity::dsp {

namespace {

// Of a bin and half of each neighbour, over a bin's noise. Noise passes it in one bin of 300.
// Chosen; checked by benchmarks/mitigation.py.
constexpr float cut_level = 9;
// So three bins in four may be jammed.
constexpr double noise_quantile = 0.25;

} // namespace

bin_cutter::bin_cutter(std::vector<float> signal_shares,
                       std::vector<int> noise_bins,
                       int group_frames)
    : d_frames(static_cast<int>(signal_shares.size()), static_cast<int>(signal_shares.size() / 2)),
      d_signal_shares(std::move(signal_shares)), d_noise_bins(std::move(noise_bins)),
      d_group_frames(group_frames)
{
    const auto outside = [&](int bin) { return bin < 0 || bin >= d_frames.size(); };
    if (group_frames < 1 || d_noise_bins.empty() ||
        std::any_of(d_noise_bins.begin(), d_noise_bins.end(), outside)) {
        throw std::invalid_argument("the noise needs some frames, and bins that they have");
    }
    // The last group takes the frame that is left over.
    d_spectra.resize((group_frames + 1) * d_signal_shares.size());
    d_power.resize((group_frames + 1) * (d_signal_shares.size() + 2));
}

float bin_cutter::noise_power(int frames)
{
    d_ranked.clear();
    for (int frame = 0; frame < frames; ++frame) {
        for (const int bin : d_noise_bins) {
            d_ranked.push_back(d_power[frame * (d_frames.size() + 2) + 1 + bin]);
        }
    }
    const auto place = d_ranked.begin() + static_cast<int>(noise_quantile * d_ranked.size());
    std::nth_element(d_ranked.begin(), place, d_ranked.end());
    return static_cast<float>(*place / -std::log(1 - noise_quantile));
}

double bin_cutter::cut_frame(int frame, float limit)
{
    const int size = d_frames.size();
    const float* const power = &d_power[frame * (size + 2) + 1];
    cfloat* const spectrum = d_frames.spectrum();
    std::copy_n(&d_spectra[frame * size], size, spectrum);
    double cut_share = 0;
    for (int bin = 0; limit > 0 && bin < size; ++bin) {
        if (power[bin] + 0.5F * (power[bin - 1] + power[bin + 1]) > limit) {
            spectrum[bin] = 0;
            cut_share += d_signal_shares[bin];
        }
    }
    return cut_share;
}

double bin_cutter::cut(const cfloat* samples, int count, cfloat* output)
{
    const int size = d_frames.size();
    const int hop = d_frames.hop();
    const int total = count / hop + 1;
    volk::vector<cfloat> tail(hop);
    volk::vector<cfloat> lead_in(hop);
    double cut_share = 0;
    for (int first = 0; first < total;) {
        const int frames = total - first <= d_group_frames + 1 ? total - first : d_group_frames;
        std::fill(d_power.begin(), d_power.end(), 0);
        for (int frame = 0; frame < frames; ++frame) {
            const cfloat* const spectrum = d_frames.analyse(samples + (first + frame - 1) * hop);
            float* const power = &d_power[frame * (size + 2) + 1];
            std::copy_n(spectrum, size, &d_spectra[frame * size]);
            kernels::add_power(spectrum, size, power);
            power[-1] = power[size - 1];
            power[size] = power[0];
        }
        const float limit = cut_level * noise_power(frames);
        for (int frame = 0; frame < frames; ++frame, ++first) {
            cut_share += cut_frame(frame, limit);
            d_frames.synthesise(tail.data(),
                                first == 0 ? lead_in.data() : output + (first - 1) * hop);
        }
    }
    return cut_share / total;
}

} // namespace gr::gnss_integrity::dsp
