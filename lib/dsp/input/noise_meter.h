#pragma once

#include "dsp/input/slicer.h"
#include "dsp/math/fft.h"
#include "dsp/math/spatial.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Measures what the taps see besides their own satellite.
 *
 * The input's spectrum and its covariance across antennas give the noise of every tap,
 * other satellites and jammers included, from thousands of samples a millisecond.
 */
class noise_meter
{
public:
    explicit noise_meter(const receiver_config& config);

    void add(const slice& samples);
    bool has_measurement() const { return d_segments > 0; }
    antenna_matrix prompt_noise() const;
    /*! Writes what was added since the last call, and starts afresh. */
    void report(frame_header& header, float* spectrum);

private:
    void add_segment(const slice& samples, int first);

    int d_antennas;
    int d_bins;
    double d_epoch_samples;
    fft d_fft;
    volk::vector<float> d_window;
    volk::vector<float> d_replica_amplitude;
    std::vector<volk::vector<cfloat>> d_weighted;

    int d_segments = 0;
    int d_samples = 0;
    std::vector<volk::vector<float>> d_spectra;
    antenna_matrix d_covariance{};
    std::array<double, max_antennas> d_energy{};
    std::array<double, max_antennas> d_clipped{};
    std::array<cfloat, max_antennas> d_dc{};
};

} // namespace gr::gnss_integrity::dsp
