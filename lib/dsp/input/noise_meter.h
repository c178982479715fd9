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
    /*! One spectrum serves all the families of codes in a band. */
    explicit noise_meter(const std::vector<receiver_config>& families);

    void add(const slice& samples);
    bool has_measurement() const { return d_segments > 0; }
    antenna_matrix prompt_noise(std::size_t family) const;
    /*! Writes what was added since it last started afresh. */
    void report(std::size_t family, frame_header& header, float* spectrum) const;
    void start_afresh();

private:
    struct weighting {
        double epoch_samples;
        volk::vector<float> replica_amplitude;
        antenna_matrix covariance{};
    };

    void add_segment(const slice& samples, int first);

    int d_antennas;
    int d_bins;
    fft d_fft;
    volk::vector<float> d_window;
    std::vector<weighting> d_families;
    std::vector<volk::vector<cfloat>> d_transforms;
    std::vector<volk::vector<cfloat>> d_weighted;

    int d_segments = 0;
    int d_samples = 0;
    std::vector<volk::vector<float>> d_spectra;
    std::array<double, max_antennas> d_energy{};
    std::array<double, max_antennas> d_clipped{};
    std::array<cfloat, max_antennas> d_dc{};
};

} // namespace gr::gnss_integrity::dsp
