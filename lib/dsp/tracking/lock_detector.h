#pragma once

#include <gnuradio/gnss_integrity/frame.h>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

/*! Follows a channel's signal-to-noise ratio per epoch, and says when the signal has gone. */
class lock_detector
{
public:
    /*! `cn0_dbhz` is the search's, for one antenna. */
    lock_detector(double cn0_dbhz, int antennas, double epoch_s)
        : d_lost_snr(lost_cn0_hz * epoch_s),
          d_snr(std::pow(10, cn0_dbhz / 10) * antennas * epoch_s),
          d_probation_snr(probation_cn0_hz * antennas * epoch_s),
          d_found_faint(cn0_dbhz < doubtful_cn0_dbhz),
          d_probation_frames(d_found_faint ? smoothed_frames : 0)
    {
    }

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
            d_frames = std::abs(measured - d_snr) > 4 * deviation
                           ? 1
                           : std::min(d_frames + 1, smoothed_frames);
            d_snr += (measured - d_snr) / d_frames;
            // A CUSUM for the fall from the weakest usable signal to none.
            d_absence = std::max(0.0, d_absence + std::max(1 - measured / d_lost_snr, -3.0));
            d_present = d_snr > d_lost_snr;
            if (d_probation_frames == 0) {
                d_confirmed =
                    d_confirmed || measured > std::max(2 * d_lost_snr, 4 / std::sqrt(d_epochs));
            } else if (--d_probation_frames == 0 && d_snr < d_probation_snr) {
                d_absence = 2 * lost_frames;
            }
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
    /*! It was faint when found, and has not proved itself. */
    bool doubtful() const { return d_found_faint && !d_confirmed; }
    bool lost() const { return d_absence > lost_frames; }

private:
    static constexpr double lost_cn0_hz = 400; // 26 dB-Hz
    static constexpr double lost_frames = 12;
    static constexpr int smoothed_frames = 10;
    // A faint find may be the cross-correlation peak of a satellite that nobody searches for, such
    // as a QZSS one, helped by the noise. It counts once it has held 31 dB-Hz for a while.
    static constexpr double doubtful_cn0_dbhz = 33;
    static constexpr double probation_cn0_hz = 1260;

    double d_lost_snr;
    double d_snr;
    double d_probation_snr;
    bool d_found_faint;
    int d_probation_frames;
    double d_power = 0;
    double d_absence = 0;
    int d_epochs = 0;
    int d_frames = 0;
    bool d_present = true;
    bool d_confirmed = false;
};

} // namespace gr::gnss_integrity::dsp
