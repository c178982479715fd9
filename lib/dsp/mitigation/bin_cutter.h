#pragma once

#include "dsp/mitigation/overlapped_frames.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Zeroes the bins that stand out from the noise, frame by frame.
 *
 * Long frames suit tones and narrow bands, and short ones a sweep.
 */
class bin_cutter
{
public:
    /*! `signal_shares` has the signal's share in each bin, and so gives the frames' size. The noise
     * is measured in `noise_bins`, which any front end passes, over `group_frames` frames. */
    bin_cutter(std::vector<float> signal_shares, std::vector<int> noise_bins, int group_frames);

    int frame_samples() const { return d_frames.size(); }

    /*! Returns the share of the signal that was cut. `count` is a whole number of half frames, and
     * half a frame more is read on either side. */
    double cut(const cfloat* samples, int count, cfloat* output);

private:
    float noise_power(int frames);
    /*! Puts one frame of the group, less its loud bins, in the place for synthesis. */
    double cut_frame(int frame, float limit);

    overlapped_frames d_frames;
    std::vector<float> d_signal_shares;
    std::vector<int> d_noise_bins;
    int d_group_frames;
    volk::vector<cfloat> d_spectra;
    volk::vector<float> d_power; //!< each frame's with its last bin before and its first behind
    std::vector<float> d_ranked;
};

} // namespace gr::gnss_integrity::dsp
