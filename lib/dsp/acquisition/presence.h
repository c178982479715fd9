#pragma once

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief The stretch of a snapshot in which a peak is there.
 *
 * Where samples are lost or repeated, every satellite's peak ends and another begins. The two are
 * one signal, and must not be taken for a satellite and its counterfeit.
 */
class presence
{
public:
    /*! `epoch_snrs` is the peak's power over the noise, less one, in each epoch. */
    explicit presence(std::vector<double> epoch_snrs);

    /*! The epoch in which it appears, or 0 unless it is plainly absent before. */
    int first_epoch() const;
    /*! The epoch after its last, or their number unless it is plainly absent later. */
    int end_epoch() const;
    bool overlaps(const presence& other) const;
    bool outlasts(const presence& other) const { return d_end > other.d_end; }

private:
    int epochs() const { return static_cast<int>(d_snrs.size()); }
    double mean_snr(int first, int end) const;
    bool is_absent(int first, int end) const;

    std::vector<double> d_snrs;
    int d_first = 0;
    int d_end = 0;
};

} // namespace gr::gnss_integrity::dsp
