#pragma once

#include "dsp/math/constants.h"
#include "dsp/tracking/kalman_loop.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Follows one satellite's Doppler phase, at the middle of the coming epoch.
 *
 * A Costas loop, and a plain phase loop once a secondary code is found. Out of lock, it
 * holds its frequency for a while and measures the error outright.
 */
class carrier_loop
{
public:
    carrier_loop(const receiver_config& config, double doppler_hz);

    /*! `prompt` has unit noise, and `snr` is its expected signal power. */
    void correct(cdouble prompt, double snr);
    void predict(double seconds, int64_t epochs);
    void end_frame(double snr, bool signal_present);
    /*! After missing samples the frequency still holds, but the phase does not. */
    void forget_phase();
    void set_phase_diffusion(double diffusion) { d_loop.set_phase_diffusion(diffusion); }

    double phase_cycles() const { return d_loop.state[0]; }
    /*! The same, with the whole cycles since the start. */
    double unwrapped_cycles() const { return d_whole_cycles + d_loop.state[0]; }
    /*! How often it has let go of the phase. */
    int restarts() const { return d_restarts; }
    double doppler_hz() const { return d_loop.state[1]; }
    double phase_lock() const { return d_phase_lock; }
    bool is_closed() const { return d_hold_s == 0; }
    bool secondary_locked() const { return d_secondary_polarity != 0; }
    /*! The coming epoch's sign in the secondary code; 1 while that is not found. */
    int secondary_sign() const;

private:
    void measure_held_carrier();
    void align_secondary_code();

    const receiver_config& d_config;
    kalman_loop<3> d_loop;
    double d_whole_cycles = 0;
    int d_restarts = 0;
    double d_phase_lock = 1;
    double d_lock_sum = 0;
    int d_lock_epochs = 0;
    double d_hold_s = 0; //!< how long to collect prompts with the loop open
    std::vector<cdouble> d_held_prompts;

    std::vector<double> d_folded_prompts; //!< in-phase prompts, by place in the secondary code
    std::size_t d_secondary_index = 0;
    std::size_t d_secondary_shift = 0;
    int d_secondary_polarity = 0;
};

} // namespace gr::gnss_integrity::dsp
