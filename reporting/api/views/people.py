"""The caller, their keys, and who holds which role."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from dataflows.errors import Refused
from reporting.accounts.models import ApiKey, Role, User
from reporting.api.operations import ApiRequest, delete, get, post, put
from reporting.api.serializers import StoredSerializer, name_of_user
from reporting.filters import COUNTRY_CHOICES, DATAFLOW_CHOICES, RoleFilterSet
from reporting.notices.verbs import choose_mail
from reporting.workflow import roles
from reporting.workflow.invitations import invite


class RoleSerializer(StoredSerializer):
    user = name_of_user()
    username = serializers.CharField(source="user.username")

    class Meta:
        model = Role
        fields = ["id", "user", "username", "kind", "dataflow", "country"]


class HeldRoleSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(Role.Kind.values)
    dataflow = serializers.CharField(help_text="Empty for all.")
    country = serializers.CharField(help_text="Empty for all.")


class KeySerializer(StoredSerializer):
    in_force = serializers.BooleanField()

    class Meta:
        model = ApiKey
        exclude = ["user", "sha256"]


class MeSerializer(StoredSerializer):
    key = KeySerializer(source="api_key")
    roles = HeldRoleSerializer(source="held_roles", many=True, help_text="Within the key's scope.")

    class Meta:
        model = User
        fields = ["username", "email", "email_notices", "key", "roles"]


class MailChoiceSerializer(serializers.Serializer):
    email_notices = serializers.BooleanField()


class NominationSerializer(serializers.Serializer):
    address = serializers.CharField(max_length=150, help_text="An e-mail address, or an account's name.")
    kind = serializers.ChoiceField(Role.Kind.values)
    dataflow = serializers.ChoiceField(DATAFLOW_CHOICES, required=False, help_text="For reporters.")
    country = serializers.ChoiceField(COUNTRY_CHOICES, required=False, help_text="For reporters.")


@get("me/", answer=MeSerializer)
def read_me(request: ApiRequest) -> User:
    """Tell whose key this is, and what it allows."""
    return request.user


@put("me/", body=MailChoiceSerializer, answer=MeSerializer)
def change_me(request: ApiRequest, email_notices: bool) -> User:
    """Choose whether notices come by e-mail too."""
    choose_mail(request.user, wanted=email_notices)
    return request.user


@get("keys/", each=KeySerializer)
def list_keys(request: ApiRequest) -> QuerySet[Any]:
    """List your keys within this key's scope. New ones are made on the page /keys/ only."""
    scope = {name: getattr(request.auth, name) for name in ("dataflow", "country")}
    return request.user.api_keys.filter(**{name: value for name, value in scope.items() if value})


@delete("keys/<int:id>/")
def revoke_key(request: ApiRequest, id: int) -> None:
    """Revoke a key."""
    roles.revoke_key(request.user, get_object_or_404(list_keys(request), pk=id))


@get("roles/", each=RoleSerializer, filters=RoleFilterSet)
def list_roles(request: ApiRequest) -> QuerySet[Any]:
    """List the reporters of your envelopes. Custodians see all roles."""
    return Role.objects.visible_to(request.user)


@post("roles/", body=NominationSerializer, answer=RoleSerializer)
def give_role(request: ApiRequest, address: str, kind: str, dataflow: str = "", country: str = "") -> Role:
    """Give a role, and invite whoever has no account yet."""
    if kind in Role.REPORTERS and not (dataflow and country):
        raise Refused("A reporter needs a dataflow and a country.")
    return invite(request.user, address, kind, [dataflow], country)[0]


@delete("roles/<int:id>/")
def withdraw_role(request: ApiRequest, id: int) -> None:
    """Withdraw a role."""
    roles.withdraw(request.user, get_object_or_404(list_roles(request), pk=id))
