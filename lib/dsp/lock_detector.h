#pragma once

#include <gnuradio/gnss_integrity/frame.h>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

/*! Follows a channel's signal-to-noise ratio per epoch, and says when the signal has gone. */
class lock_detector
{
public:
    lock_detector(double snr, double epoch_s) : d_lost_snr(lost_cn0_hz * epoch_s), d_snr(snr) {}

    /*! `power` is the prompt's, over its noise. */
    void add_epoch(double power)
    {
        d_power += power;
        ++d_epochs;
    }

    void end_frame()
    {
        d_present = false;
        if (d_epochs > 0) {
            const double measured = d_power / d_epochs - 1;
            const double deviation = std::sqrt((1 + 2 * snr()) / d_epochs);
            // Smooth the noise, but follow a real change at once.
            d_frames = std::abs(measured - d_snr) > 4 * deviation ? 1 : std::min(d_frames + 1, 10);
            d_snr += (measured - d_snr) / d_frames;
            // A CUSUM for the fall from the weakest usable signal to none.
            d_absence = std::max(0.0, d_absence + std::max(1 - measured / d_lost_snr, -3.0));
            d_present = d_snr > d_lost_snr;
            d_confirmed =
                d_confirmed || measured > std::max(2 * d_lost_snr, 4 / std::sqrt(d_epochs));
        } else {
            d_absence += 1;
        }
        d_power = 0;
        d_epochs = 0;
    }

    double snr() const { return std::max(d_snr, d_lost_snr); }
    bool present() const { return d_present; }
    /*! The search's find has shown up in tracking too. */
    bool confirmed() const { return d_confirmed; }
    bool lost() const { return d_absence > lost_frames; }

private:
    static constexpr double lost_cn0_hz = 400; // 26 dB-Hz
    static constexpr double lost_frames = 12;

    double d_lost_snr;
    double d_snr;
    double d_power = 0;
    double d_absence = 0;
    int d_epochs = 0;
    int d_frames = 0;
    bool d_present = true;
    bool d_confirmed = false;
};

} // namespace gr::gnss_integrity::dsp
