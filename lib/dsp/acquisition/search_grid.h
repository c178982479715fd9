#pragma once

#include "dsp/acquisition/peak.h"
#include "dsp/input/snapshot.h"
#include "dsp/math/fft.h"

#include <atomic>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! A cell of the delay-Doppler grid that deserves a closer look. */
struct candidate {
    int prn;
    double doppler_hz;
    double start_point; //!< where in the snapshot a code period begins
    double noise;       //!< variance of one epoch's correlation at this Doppler
    double strength;    //!< the cell over the mean of its row
};

/*! The replica as a snapshot sees it, delayed by a fraction of a point: one period. */
volk::vector<float> resampled_replica(const std::vector<int8_t>& replica, int period, double delay);

/*! FFT correlation over all delays and Dopplers, summed in power over epochs and antennas. */
class search_grid
{
public:
    /*! `looks` is the wanted number of (epoch, antenna) pairs; `points` must be white. */
    search_grid(const receiver_config& config, const snapshot& points, int looks);

    /*! The best few cells of distinct peaks. Threads may call this side by side. */
    std::vector<candidate> candidates(const search_request& request,
                                      const std::atomic<bool>* cancelled = nullptr) const;

    /*! The part of a cell's noise that is the same in every epoch, and so does not average out:
     * the cross-correlation of signals that were not subtracted, searched for or not. */
    double steady_noise(const candidate& cell) const;

    /*! The number of Doppler rows that a search of this span visits. */
    static int rows(const receiver_config& config, double span_hz);
    /*! FFT length: doubled where the sign can change at every epoch. */
    static int transform_size(const receiver_config& config);

private:
    /*! Twice in a row, so that a Doppler shift is an offset into it. */
    volk::vector<cfloat> code_spectrum(int prn) const;
    void sum_row(int row,
                 int first_epoch,
                 int end_epoch,
                 const volk::vector<cfloat>& code,
                 fft& inverse,
                 float* power) const;
    /*! Whether `cell` may be only a skirt or a Doppler sidelobe of `stronger`. */
    bool belongs_to(const candidate& cell, const candidate& stronger) const;

    const receiver_config& d_config;
    int d_period;
    int d_size;
    int d_rows_per_bin;
    int d_epochs;
    std::vector<volk::vector<cfloat>> d_spectra; //!< [row within a bin][epoch][antenna]
};

} // namespace gr::gnss_integrity::dsp
