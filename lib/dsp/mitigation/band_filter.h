#pragma once

#include "dsp/mitigation/overlapped_frames.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*! Weights at evenly spaced times. Between them they change linearly, and beyond them not. */
struct band_weights {
    const cfloat* values; //!< [times][outputs][antennas][bands]
    int times;
    int outputs;
    double first_sample;
    double spacing_samples;
};

/*! Measures and combines antennas in equal frequency bands, which are in FFT order. */
class band_filter
{
public:
    static constexpr int bins_per_band = 8;

    explicit band_filter(int bands);

    int bands() const { return d_bands; }
    int frame_samples() const { return d_frames.size(); }

    /*! The mean of x x^H over `frames` frames, end to end: [bands][antennas][antennas]. White
     * noise gives its power in every band. */
    void measure(const std::vector<const cfloat*>& antennas, int frames, cdouble* covariance);

    /*! Writes [outputs][count] weighted sums, with no delay. Up to a frame more is read on either
     * side. */
    void combine(const std::vector<const cfloat*>& antennas,
                 int count,
                 const band_weights& weights,
                 cfloat* output);

private:
    void spread_over_bins(const band_weights& weights, int rows, int sample);

    int d_bands;
    overlapped_frames d_frames;
    volk::vector<cdouble> d_bins;
    volk::vector<cfloat> d_spectra;
    volk::vector<cfloat> d_bin_weights;
};

} // namespace gr::gnss_integrity::dsp
