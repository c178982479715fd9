#pragma once

#include <gnuradio/gnss_integrity/cusum_config.h>

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Page's CUSUM or the windowed GLR for one stream, with hysteresis.
 *
 * Page's sum is capped a little above the threshold, so the time to clear does not grow
 * with the length of the fault.
 */
class change_detector
{
public:
    explicit change_detector(const cusum_config& config);

    /*! `values` has config.width entries. An update that is not finite is skipped. */
    void update(const float* values, double tolerance = 0);
    void reset();

    bool alarm() const { return d_alarm; }
    double statistic() const { return d_statistic; }
    /*! How many of the latest updates most likely came after the change. */
    long updates_since_onset() const { return d_since_onset; }

private:
    double increment(double value) const;
    void update_page(const float* values);
    void update_glr(const float* values, double tolerance);

    cusum_config d_config;
    std::vector<double> d_sums;
    std::vector<long> d_ages;
    std::vector<float> d_history; //!< a ring of `window` vectors
    long d_updates = 0;
    long d_since_onset = 0;
    double d_statistic = 0;
    bool d_alarm = false;
};

} // namespace gr::gnss_integrity::dsp
