#pragma once

#include "dsp/math/fft.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <vector>

namespace gr::gnss_integrity::dsp {

/*! The least size from `samples` up that has no prime factor over 5. */
int quick_fft_size(int samples);

/*! The replica's power in each of `bins` bins, in FFT order, and 1 at most. */
std::vector<float> replica_weights(const receiver_config& config, int bins);

/*! The value at index size / 2 once sorted. Reorders `values`. */
float upper_median(std::vector<float>& values);

/*! The power spectrum of `length` samples under a Hann window, padded to a quick size. */
class periodogram
{
public:
    explicit periodogram(int length);

    int length() const { return static_cast<int>(d_window.size()); }
    int bins() const { return static_cast<int>(d_power.size()); }
    /*! Valid until the next call. */
    const std::vector<float>& of(const cfloat* samples);

private:
    fft d_fft;
    volk::vector<float> d_window;
    std::vector<float> d_power;
};

} // namespace gr::gnss_integrity::dsp
