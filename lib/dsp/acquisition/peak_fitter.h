#pragma once

#include "dsp/acquisition/presence.h"
#include "dsp/acquisition/search_grid.h"

#include <optional>
#include <vector>

namespace gr::gnss_integrity::dsp {

struct fitted_peak {
    peak signal;
    presence present;
};

/*!
 * \brief Refines candidates on a whitened snapshot, and subtracts the signals it confirms.
 *
 * Taken strongest first, a cross-correlation peak is gone by its turn, while a weak
 * satellite at the same Doppler is still there.
 */
class peak_fitter
{
public:
    peak_fitter(const receiver_config& config, const snapshot& white_points);

    /*! The peak with its whitened signature, if its power has a tail below `tail`. */
    std::optional<fitted_peak> confirm(const candidate& cell, double tail);
    void subtract(const peak& signal);
    snapshot remainder() const;

private:
    static constexpr int delay_steps = 8;

    struct trial {
        int prn;
        double doppler_hz;
        double start_point;
    };

    /*! Whole epochs; epoch 0 is the first that starts in the snapshot. */
    struct epoch_range {
        int first;
        int count;
    };

    const float* replica(int prn, int delay_step);
    /*! First point and replica of an epoch. */
    std::pair<int, const float*> locate(const trial& at, int epoch);
    int whole_epochs(const trial& at) const;
    volk::vector<cfloat> carrier(double doppler_hz) const;
    /*! Correlations as [epoch][part of the epoch]. */
    std::vector<antenna_vector> correlate(const trial& at, epoch_range epochs, int parts);
    /*! Improves the Doppler from the phase turn within epochs; returns the power there. */
    double fit_coarse_doppler(trial& at, epoch_range epochs);
    /*! The energy over the noise in all `epochs`, or as soon as it is plainly ample or too little.
     */
    double first_energy(trial& at, int epochs, const candidate& cell, double least_energy);
    void fit_delay(trial& at, epoch_range epochs);
    void refine(trial& at, epoch_range epochs);
    presence presence_in(const std::vector<antenna_vector>& correlations, double noise) const;
    /*! The mean power at a few other delays: whole milliseconds away, if the code is longer. */
    double repeated_power(const trial& at, epoch_range epochs);

    const receiver_config& d_config;
    int d_period;
    int d_size;
    std::vector<volk::vector<cfloat>> d_points; //!< with two periods of zeros on each side
    int d_replica_prn = 0;
    std::array<volk::vector<float>, delay_steps> d_replicas;
};

} // namespace gr::gnss_integrity::dsp
