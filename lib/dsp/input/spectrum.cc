#include "dsp/input/spectrum.h"

#include "dsp/math/complex_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

int quick_fft_size(int samples)
{
    for (int size = samples;; ++size) {
        int rest = size;
        for (const int factor : {2, 3, 5}) {
            while (rest % factor == 0) {
                rest /= factor;
            }
        }
        if (rest == 1) {
            return size;
        }
    }
}

std::vector<float> replica_weights(const receiver_config& config, int bins)
{
    const auto& coarse = config.replica_spectrum;
    const float highest = *std::max_element(coarse.begin(), coarse.end());
    std::vector<float> weights(bins);
    for (int bin = 0; bin < bins; ++bin) {
        weights[bin] = coarse[(bin * coarse.size() + bins / 2) / bins % coarse.size()] / highest;
    }
    return weights;
}

float upper_median(std::vector<float>& values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

periodogram::periodogram(int length)
    : d_fft(quick_fft_size(length), fft::forward), d_window(length), d_power(d_fft.input.size())
{
    for (int sample = 0; sample < length; ++sample) {
        d_window[sample] = static_cast<float>(std::pow(std::sin(pi * (sample + 0.5) / length), 2));
    }
}

const std::vector<float>& periodogram::of(const cfloat* samples)
{
    volk_32fc_32f_multiply_32fc(d_fft.input.data(), samples, d_window.data(), length());
    d_fft.execute();
    std::fill(d_power.begin(), d_power.end(), 0.0F);
    kernels::add_power(d_fft.output.data(), bins(), d_power.data());
    return d_power;
}

} // namespace gr::gnss_integrity::dsp
