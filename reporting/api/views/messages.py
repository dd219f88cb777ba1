"""An envelope's thread, and the user's notices."""

from collections.abc import Sequence
from typing import Any

import django_filters
from django.core.files import File
from django.db.models import QuerySet
from rest_framework import serializers

from reporting.api.operations import ENVELOPE, ApiRequest, get, post
from reporting.api.serializers import FileSerializer, StoredSerializer, name_of_user
from reporting.envelopes.models import Envelope
from reporting.notices import verbs
from reporting.notices.models import Message, Notice


class MessageSerializer(StoredSerializer):
    user = name_of_user()
    files = FileSerializer(many=True)

    class Meta:
        model = Message
        fields = ["id", "user", "text", "files", "created_at"]


class NewMessageSerializer(serializers.Serializer):
    text = serializers.CharField(default="", allow_blank=True)
    files = serializers.ListField(child=serializers.FileField(allow_empty_file=True), default=list)


class NoticeSerializer(StoredSerializer):
    class Meta:
        model = Notice
        fields = ["id", "envelope", "text", "link", "created_at", "read_at"]


class NoticeFilters(django_filters.FilterSet):
    unread = django_filters.BooleanFilter("read_at", "isnull")


class ReadNoticesSerializer(serializers.Serializer):
    ids = serializers.ListField(child=serializers.IntegerField(), required=False, help_text="Or all.")


@get(ENVELOPE + "messages/", each=MessageSerializer)
def list_messages(request: ApiRequest, envelope: Envelope) -> QuerySet[Any]:
    """List the thread between reporters and reviewers, oldest first."""
    return Message.objects.visible_to(request.user).filter(envelope=envelope).prefetch_related("files__user")


@post(ENVELOPE + "messages/", body=NewMessageSerializer, answer=MessageSerializer)
def post_message(request: ApiRequest, envelope: Envelope, text: str, files: Sequence[File]) -> Message:
    """Write a message. As a form, it can have files."""
    return verbs.post_message(request.user, envelope, text, files)


@get("notices/", each=NoticeSerializer, filters=NoticeFilters)
def list_notices(request: ApiRequest) -> QuerySet[Any]:
    """List your notices, newest first."""
    return Notice.objects.visible_to(request.user)


@post("notices/read/", body=ReadNoticesSerializer, status=204)
def mark_notices_read(request: ApiRequest, ids: list[int] | None = None) -> None:
    """Mark notices as read."""
    verbs.mark_read(request.user, ids)
