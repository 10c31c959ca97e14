/* A USB camera for OpenCV's real V4L2 backend, loaded with LD_PRELOAD.
 *
 * The "device" is an ordinary file, which open, select and mmap accept as it is, so only ioctl is replaced. Each frame
 * is the bytes of the file FAKE_V4L2_FRAME; without that file the camera is unplugged. It has one format,
 * FAKE_V4L2_FORMAT, and any size up to 640x480.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BUFFER_BYTES = 1 << 20 };
static struct v4l2_pix_format format = {.width = 640, .height = 480};
static unsigned queued;
int exposure_mode = V4L2_EXPOSURE_APERTURE_PRIORITY; /* as in a real device, it outlives a close */

static int fail(int code) { return errno = code, -1; }

static int take_frame(int device, struct v4l2_buffer *buffer) {
    static char frame[BUFFER_BYTES];
    usleep(20000);
    int file = open(getenv("FAKE_V4L2_FRAME"), O_RDONLY);
    if (file < 0) return fail(ENODEV);
    ssize_t size = read(file, frame, sizeof frame);
    close(file);
    if (!queued) return fail(EINVAL);
    buffer->index = __builtin_ctz(queued);
    queued &= ~(1u << buffer->index);
    buffer->length = BUFFER_BYTES;
    buffer->m.offset = buffer->index * BUFFER_BYTES;
    buffer->bytesused = pwrite(device, frame, size, buffer->m.offset);
    return 0;
}

int ioctl(int device, unsigned long request, void *argument) {
    struct v4l2_buffer *buffer = argument;
    struct v4l2_control *control = argument;
    struct v4l2_pix_format *asked = &((struct v4l2_format *)argument)->fmt.pix;
    if (_IOC_TYPE(request) != 'V') return syscall(SYS_ioctl, device, request, argument);
    switch ((unsigned)request) {
    case VIDIOC_QUERYCAP:
        if (access(getenv("FAKE_V4L2_FRAME"), F_OK)) return fail(ENODEV);
        ((struct v4l2_capability *)argument)->capabilities = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
        return 0;
    case VIDIOC_S_FMT:
        format.width = asked->width < 640 ? asked->width : 640;
        format.height = asked->height < 480 ? asked->height : 480;
        /* fall through */
    case VIDIOC_G_FMT:
        memcpy(&format.pixelformat, getenv("FAKE_V4L2_FORMAT"), 4);
        format.bytesperline = 2 * format.width;
        format.sizeimage = format.bytesperline * format.height;
        *asked = format;
        return 0;
    case VIDIOC_REQBUFS:
        queued = 0;
        return ftruncate(device, ((struct v4l2_requestbuffers *)argument)->count * BUFFER_BYTES);
    case VIDIOC_QUERYBUF:
        buffer->length = BUFFER_BYTES;
        buffer->m.offset = buffer->index * BUFFER_BYTES;
        return 0;
    case VIDIOC_QBUF:
        queued |= 1u << buffer->index;
        return 0;
    case VIDIOC_DQBUF:
        return take_frame(device, buffer);
    case VIDIOC_QUERYCTRL:
        return ((struct v4l2_queryctrl *)argument)->id == V4L2_CID_EXPOSURE_AUTO ? 0 : fail(EINVAL);
    case VIDIOC_G_CTRL:
        control->value = exposure_mode;
        return 0;
    case VIDIOC_S_CTRL:
        if (control->value == V4L2_EXPOSURE_AUTO) return fail(EINVAL); /* it has no iris */
        exposure_mode = control->value;
        return 0;
    case VIDIOC_S_PARM:
    case VIDIOC_G_PARM:
    case VIDIOC_STREAMON:
    case VIDIOC_STREAMOFF:
        return 0;
    default:
        return fail(EINVAL);
    }
}
