#pragma once

#include "dsp/input/spectrum.h"

namespace gr::gnss_integrity::dsp {

/*! How far a stretch of samples is from smooth Gaussian noise. None depends on the gain. */
struct sample_statistics {
    float kurtosis;   //!< mean |x|^4 over (mean |x|^2)^2: pulses raise it
    float line_share; //!< of the power that the replica passes, in bins far over the median
    /*! The highest line over the median in the spectrum of x[n] conj(x[n-1]), at the rates at
     * which jammers sweep or hop. It shows them through a 1-bit quantiser too. */
    float sweep_line;
};

class sample_meter
{
public:
    explicit sample_meter(const receiver_config& config);

    int statistics_samples() const { return d_periodogram.length() + 1; }
    /*! All zero if the samples are constant or not finite. */
    sample_statistics statistics(const cfloat* samples);

    int envelope_samples() const { return envelope_chips * static_cast<int>(d_carrier.size()); }
    /*! The power, without DC, behind a filter matched to one chip; zero if not finite. */
    float envelope(const cfloat* samples) const;

private:
    // Chosen: noise then scatters by an eighth, and never doubles.
    static constexpr int envelope_chips = 64;

    float line_share(const std::vector<float>& power) const;
    float sweep_line(const std::vector<float>& power) const;

    periodogram d_periodogram;
    double d_bin_hz;
    std::vector<float> d_weights;
    std::vector<cfloat> d_carrier; //!< the IF over one chip
    std::vector<cfloat> d_centred;
    std::vector<cfloat> d_products;
};

} // namespace gr::gnss_integrity::dsp
