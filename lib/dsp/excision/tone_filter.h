#pragma once

#include "dsp/input/slicer.h"
#include "dsp/input/spectrum.h"

#include <functional>
#include <memory>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Cuts tones, hopping tones and combs of spurs out of the stream.
 *
 * Slices pass untouched until a probe finds lines that cost half a decibel. From then on they
 * leave one slice late, less the lines' bins in overlapping transforms of two slices. Every antenna
 * loses the same bins, which keeps the satellites' signatures.
 */
class tone_filter
{
public:
    using sink = std::function<void(const slice&)>;

    tone_filter(const receiver_config& config, sink output);

    void add(const slice& samples);
    /*! The input has ended. */
    void finish();

private:
    void probe(const slice& samples);
    void start(const slice& samples);
    void filter(const slice& samples);
    void transform(const slice& samples);
    /*! Returns whether one line alone outweighs the noise. */
    bool choose_bins();

    sink d_output;
    int d_slice_samples;
    periodogram d_probe;
    std::vector<float> d_probe_weights;
    int64_t d_slices = 0;
    int64_t d_probed_slice = 0;
    float d_probed_energy = 0;
    int d_probes = 0;
    int64_t d_lines_until = 0; //!< in slices

    std::vector<float> d_weights;
    volk::vector<float> d_window;
    std::unique_ptr<fft> d_forward;
    std::unique_ptr<fft> d_inverse;
    bool d_filtering = false;
    slice d_held;
    std::vector<volk::vector<cfloat>> d_previous;
    std::vector<volk::vector<cfloat>> d_spectra;
    std::vector<float> d_power;
    std::vector<float> d_mean_over_median;
    std::vector<int> d_cut_bins;
};

} // namespace gr::gnss_integrity::dsp
