#pragma once

#include "dsp/alignment/delay_lines.h"

#include <gnuradio/gnss_integrity/frame.h>

#include <optional>

namespace gr::gnss_integrity::dsp {

/*! What is known of each antenna's timing, and which antennas could not be matched to the rest. */
class antenna_states
{
public:
    explicit antenna_states(const receiver_config& config);

    /*! The part of a measured delay that is news; zero if it is not worth removing. */
    double beyond_usual(int antenna, int reference, double delay_samples) const;
    void learn(int antenna, int reference, double delay_samples);
    bool has_usual_delay(int antenna) const
    {
        return d_antennas[antenna].usual_samples.has_value();
    }

    /*! Leaves it alone for a while, and for longer each time. */
    void set_aside(int antenna, bool hears_another_sky, int64_t now_sample);
    bool is_set_aside(int antenna) const { return d_antennas[antenna].retry_s > 0; }
    bool is_due(int antenna, int64_t now_sample) const
    {
        return d_antennas[antenna].retry_sample <= now_sample;
    }
    /*! An antenna that keeps agreeing with the rest is taken back. */
    void note_agreement(int antenna, bool agrees);

    sample_counts delays() const;
    /*! Sets the delays that remove these offsets. False if they would be too long. */
    bool remove(const sample_counts& offsets);
    /*! Flags another sky, and once they are `settled`, the offsets that were removed. */
    void report(frame_header& header, bool settled);

private:
    struct state {
        int delay_samples = 0;
        int unreported_samples = 0;
        /*! Of its cable and filters, less one unknown delay for all antennas. */
        std::optional<double> usual_samples;
        bool foreign = false;
        int agreeing_checks = 0;
        int64_t retry_sample = 0;
        double retry_s = 0;
    };

    double d_sample_rate_hz;
    std::vector<state> d_antennas;
};

} // namespace gr::gnss_integrity::dsp
